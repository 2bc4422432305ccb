# Every setting of the bundle. Change one, run `make`, and only the stages that use it rerun.
# A misspelt name or a value out of range stops the run before any work starts. A range stands in
# brackets, and holds under `paper:` too. A number without one must be above 0.

study: demo  # demo: simulated people, no network. paper: the real cohorts (`make paper`).
seed: 0  # for the simulation, the splits, every random draw and every network (at least 0)

annotate:  # 01
  threshold: 0.5  # a half second is noisy if its probability of noise is above this (0–1)
  noisy_share: 0.1  # a 30 s segment is unreliable if more than this share of it is noisy (0–1)
  shortest_span_s: 5  # shorter clean spans and artifacts are not passed on (1–15)
  artifact_ratio: 2.0  # an artifact is at least this many times the size of the clean pulse (0–10)

preprocess:  # 02
  validation_share: 0.15  # of each data set's people, for choosing checkpoints (0–0.3)
  test_share: 0.3  # of each data set's people; all of WESAD and CapnoBase is test (0–0.5)
  lag_margin: 0.1  # a MAUS trial is dropped if its best lag wins by less correlation than this (0–0.5)

dae:  # 03
  bottleneck: 8  # how many numbers describe a window of 128 samples (1–1024)
  batch_size: 32  # (2–4096)
  learning_rate: 0.003  # (0–1)

gan:  # 04
  dropout: 0.0  # the thesis has 0.5 (0–1)
  adversarial_weight: 0.02  # beside 1 for the contextual loss (at least 0)
  batch_size: 64  # the thesis has 256 (2–4096)
  learning_rate: 0.003  # (0–1)
  doubt: 0.1  # the prediction's error, as a share of the pulse's power; more trusts the signal more

tau_training:  # 05a
  batch_size: 16  # (2–4096)
  learning_rate: 0.002  # the paper's; each network tries it times each of rate_factors (0–1)
  trial_share: 0.1  # a trial of a learning rate gets this share of the network's steps (0–1)
  weight_decay: 0.05  # (0–1)
  cycles: 2  # the learning rate falls along a cosine this many times

tau:  # 05
  window_s: 10  # the segments that every method is scored on (even, 8–30)
  short_window_s: 8  # and a second length, for heart rate (8–30)
  hrv_window_s: 300  # or a whole recording, if that is shorter (at least 60)

peaks:  # 06
  # Two-step denoising drops a block of cycles that is this far from the reference stretch's mean.
  alpha: 1.0  # standard deviation, above, as a share of the whole recording's
  beta: 2.0  # kurtosis, above
  gamma: 1.8  # skewness, below
  delta: 1.5  # skewness, above
  reference_s: 30  # the length of the clean reference stretch (at least 5)
  block_cycles: 15  # cycles that are judged together, as in the code of Heo, Kwon and Lee
  coefficients: 7  # Fourier terms kept in each cycle
  # Validation people chose the FFT method's two values, and the wavelet's level and cap.
  harmonics: 3  # harmonics of the pulse rate that the FFT method keeps
  width_hz: 0.4  # and how far on either side of each
  wavelet_family: sym4  # or haar, db1 to db38, sym2 to sym20, coif1 to coif17
  wavelet_level: 6  # at 64 Hz, level 6 drops what is slower than 0.5 Hz (1–8)
  wavelet_cap: 2.0  # coefficients are clipped at this many times their usual size
  wavelet_shrink: 0.1  # the textbook rule takes this many times the usual size off each
  votes: 3  # how many of the five detectors must agree on a beat (1–5)

stress:  # 07
  window_s: 120  # (30–300)
  step_s: 30  # (5–300)
  interval_limit_ms: 300  # intervals further than this from the window's mean are dropped (at least 50)
  forest_depth: 4
  neighbours: 9  # for kNN (1–25)

davies:  # 07b
  window_s: 120  # (30–120)

kannan:  # 07c
  batch_size: 64  # the paper has 512 (2–4096)
  learning_rate: 0.003  # and 0.001 (0–1)
  dropout: 0.1  # in the CNN; the paper tries 0 to 0.25 (0–1)
  table_stride: 4  # scores and classical models use one window in this many; at 4, none overlap (1–8)

movement:  # 07d
  window_s: 120  # (30–120)
  interval_limit_ms: 300  # as under `stress` (at least 50)
  caliper: 0.2  # matched windows differ by at most this many standard deviations
  rest_s: 300  # of each person's baseline is used for calibration, and not scored (30–400)

tracker_training:  # 08a
  batch_size: 16  # (2–4096)
  weight_decay: 0.05  # (0–1)
  spoiling: 1.0  # 1 adds motion to the training crops as often as notebook 08a says, and 0 never (0–1)
  repeat: 0  # another number trains anew on the same people, from other first weights and crops (at least 0)

tracker:  # 08
  trusted: 0.6  # a beat is trusted from this confidence on (0–1)
  drift_bpm: 2.0  # how far the heart rate is expected to move in 2 s

tracker_stress:  # 08b
  window_s: 60  # (30–120); Campanella and CogWear, whose calm times are short, take at most 60
  rest_s: 300  # as under `movement` (30–400)
  caliper: 0.2  # likewise

recording:  # 09
  path: ""  # your file, in full, or from this folder or notebooks/; "" takes a recording that HeartPy ships
  fs: 0  # its rate in Hz; 0 reads it from the file (at least 0)
  column: ""  # its pulse column; "" finds it
  denoiser: ""  # such as "wavelet"; "" takes none
  detector: tracker  # any name that `detect_beats` takes, such as "tau"
  rest: []  # when the person sat calmly: [start, end] in seconds, an event's label, or "session"
  events: ""  # a table of start_s, end_s and label; "" takes the marks in your file
  view_start_s: 160  # where the close-ups begin (at least 0)

findings:  # 10
  tolerance: 0.0  # a claim holds from 80 % of the paper's effect on; this share of that is forgiven too (0–1)
  second_set: BAMI  # beside WESAD in the summary figure; or SPC 2015, MAUS, BIDMC or CapnoBase

# Sizes and budgets, which differ between the studies.
demo:
  cohorts:
    people: 7  # in each simulated data set (at least 4) (4–99)
  dae:
    sweep: [2, 32]  # other bottlenecks to train
    steps: 800  # for each of the thesis's autoencoders
    conv_width: 16  # channels of the convolutional autoencoder
    conv_steps: 400
    seeds: 1  # how often the thesis's autoencoder is trained, each time from another start (1–10)
  gan:
    width: 8  # channels of the generator's first layer (at least 2)
    steps: 400  # for each generator
    seeds: 1  # how often the GAN is trained, each time from another start (1–10)
    lstm_steps: 60
    segments: 20  # test segments for each length of noise and each SNR (at least 10)
  tau_training:
    narrow: true  # TAU and the large baselines at a fraction of their published widths
    rate_factors: [2, 4]
    tau_steps: 80
    lite_steps: 200
    cnn_steps: 140  # for 1D-CNN, and for 1D-CNN-DT
    rate_steps: 60  # for DeepPPG, and for CorNet
    cardiogan_steps: 10
    ablation_steps: 30  # for each of the four variants, and for TAU on a fifth of the data
    seeds: 1  # trainings of TAU, the two CNNs and CorNet
    ablation_seeds: 1
  peaks:
    mixtures: 30  # clean segments with an added artifact, at each SNR (at least 10)
  stress:
    trees: 20  # in the forest and in gradient boosting; AdaBoost has half as many (at least 2)
  davies:
    step_s: 240  # between windows (5–300)
  kannan:
    training_windows: 600  # drawn from the training people in each fold (at least 200)
    trees: 10
    resnext_width: 1  # its channels are 4 to 16 times this
    autoencoder_steps: 40
    cnn_steps: 64  # in each fold (at least 16)
  movement:
    step_s: 60  # between windows (5–300)
    trees: 6  # (at least 2)
  tracker_training:
    width: 16  # (at least 4)
    steps: 200
    learning_rate: 0.01  # (0–1)
    simulated_minutes: 20  # of made-up regular pulses, and as many of irregular ones
    seeds: 1  # networks that are trained; the first is calibrated and shipped
    trials: 40  # spoilt excerpts on which RMSSD's interval is fitted; two thirds as many check it (at least 20)
  tracker:
    noise_minutes: 2  # of each kind of noise with no pulse in it (1–60)
  tracker_stress:
    step_s: 120  # between windows (5–300)

paper:
  cohorts: {}  # the real cohorts have no settings
  dae:
    sweep: [16, 32, 64]
    steps: 8000  # the thesis runs 1,000 epochs
    conv_width: 32
    conv_steps: 6000
    seeds: 3
  gan:
    width: 16
    steps: 4000  # the thesis runs 1,000 epochs
    seeds: 3
    lstm_steps: 800  # the thesis runs 2,000 epochs
    segments: 200  # the thesis has 16,384 for each length, over all SNRs
  tau_training:  # the paper does not say how long it trains
    narrow: false
    rate_factors: [0.25, 1, 4]
    tau_steps: 4000  # keep these five equal, so that the comparison is fair
    lite_steps: 4000
    cnn_steps: 4000
    rate_steps: 4000
    cardiogan_steps: 4000
    ablation_steps: 1400
    seeds: 3
    ablation_seeds: 3
  peaks:
    mixtures: 200
  stress:
    trees: 100
  davies:
    step_s: 60
  kannan:
    training_windows: 30000  # which is all of them, as in the paper
    trees: 50
    resnext_width: 3
    autoencoder_steps: 800
    cnn_steps: 4000  # under 6 epochs; the paper runs 500 or more
  movement:
    step_s: 30
    trees: 100
  tracker_training:
    width: 48
    steps: 12500
    learning_rate: 0.005
    simulated_minutes: 600
    seeds: 3
    trials: 900
  tracker:
    noise_minutes: 30
  tracker_stress:
    step_s: 30
