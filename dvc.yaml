# The method, from top to bottom. Each stage runs for the study named in params.yaml, and keeps a
# lock entry for each study, so that switching back reruns nothing.
#
# A stage's deps are its notebook and the methods that it tests, then the data that it reads, then
# the code that they share. tests/pipeline/test_stages.py holds them against the imports. Outputs
# stay out of DVC's cache: they are either committed to git, or rebuilt.

stages:
  check:  # stop at once if a parameter is misspelt or out of range
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline check ${item}
      deps: [params.yaml]
      outs:
        - data/${item}/checked: {cache: false}

  cohorts:  # download or simulate every data set
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} cohorts
      params: [seed, "${item}.cohorts"]
      deps: [
        ppglib/pipeline/cohorts.py,
        "data/${item}/checked",
        ppglib/datasets, ppglib/signals
      ]
      outs:
        - data/${item}/cohorts: {cache: false}

  01_annotate:  # label every half second clean or noisy, and apply people's corrections
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 01_annotate
      params: [seed, annotate]
      deps: [
        notebooks/01_annotate.ipynb, notebooks/images, ppglib/labelling,
        "data/${item}/cohorts", "data/annotations/${item}",
        ppglib/datasets, ppglib/entropy.py, ppglib/evidence, ppglib/pipeline/notebook,
        ppglib/signals
      ]
      outs:
        - data/${item}/01_annotate: {cache: false}
        - figures/${item}/01_annotate: {cache: false}
        - report/${item}/01_annotate.ipynb: {cache: false}

  02_preprocess:  # one rate, reference beats, and the splits by person
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 02_preprocess
      params: [seed, preprocess]
      deps: [
        notebooks/02_preprocess.ipynb,
        "data/${item}/01_annotate", "data/${item}/cohorts",
        ppglib/datasets, ppglib/evidence, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/02_preprocess: {cache: false}
        - figures/${item}/02_preprocess: {cache: false}
        - report/${item}/02_preprocess.ipynb: {cache: false}

  03_dae:  # Davies: the denoising autoencoder
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 03_dae
      params: [seed, dae, "${item}.dae"]
      deps: [
        notebooks/03_dae.ipynb, ppglib/papers/davies,
        "data/${item}/01_annotate", "data/${item}/02_preprocess", data/models/03_dae,
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/03_dae: {cache: false}
        - figures/${item}/03_dae: {cache: false}
        - report/${item}/03_dae.ipynb: {cache: false}

  04_gan_reconstruction:  # Wang: predicting the pulse through noise
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 04_gan_reconstruction
      params: [seed, gan, "${item}.gan"]
      deps: [
        notebooks/04_gan_reconstruction.ipynb, ppglib/papers/wang,
        "data/${item}/01_annotate", "data/${item}/02_preprocess", data/models/04_gan_reconstruction,
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/04_gan_reconstruction: {cache: false}
        - figures/${item}/04_gan_reconstruction: {cache: false}
        - report/${item}/04_gan_reconstruction.ipynb: {cache: false}

  05a_tau_training:  # Zuo et al.: train TAU, its learned baselines and the ablation
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 05a_tau_training
      params: [seed, tau_training, "${item}.tau_training"]
      deps: [
        notebooks/05a_tau_training.ipynb, ppglib/papers/zuo,
        "data/${item}/01_annotate", "data/${item}/02_preprocess", "data/${item}/cohorts",
        data/models/05a_tau_training,
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/05a_tau_training: {cache: false}
        - figures/${item}/05a_tau_training: {cache: false}
        - report/${item}/05a_tau_training.ipynb: {cache: false}

  05_tau_peaks:  # and test them beside the classical methods
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 05_tau_peaks
      params: [seed, tau]
      deps: [
        notebooks/05_tau_peaks.ipynb, ppglib/papers/zuo,
        "data/${item}/02_preprocess", "data/${item}/05a_tau_training", "data/${item}/cohorts",
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/05_tau_peaks: {cache: false}
        - figures/${item}/05_tau_peaks: {cache: false}
        - report/${item}/05_tau_peaks.ipynb: {cache: false}

  06_fourier_wavelet_peaks:  # Rulpi et al.: denoisers and detectors against known beats
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 06_fourier_wavelet_peaks
      params: [seed, peaks, "${item}.peaks"]
      deps: [
        notebooks/06_fourier_wavelet_peaks.ipynb, ppglib/papers/rulpi,
        "data/${item}/01_annotate", "data/${item}/02_preprocess",
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/06_fourier_wavelet_peaks: {cache: false}
        - figures/${item}/06_fourier_wavelet_peaks: {cache: false}
        - report/${item}/06_fourier_wavelet_peaks.ipynb: {cache: false}

  07_stress_loso:  # stress in a person whom the classifier has not seen
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 07_stress_loso
      params: [seed, stress, "${item}.stress"]
      deps: [
        notebooks/07_stress_loso.ipynb, ppglib/papers/rulpi, ppglib/stress,
        "data/${item}/02_preprocess", "data/${item}/06_fourier_wavelet_peaks",
        ppglib/datasets, ppglib/entropy.py, ppglib/evidence, ppglib/pipeline/notebook,
        ppglib/signals
      ]
      outs:
        - figures/${item}/07_stress_loso: {cache: false}
        - report/${item}/07_stress_loso.ipynb: {cache: false}

  07b_stress_davies:  # Davies: does the autoencoder help to detect stress?
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 07b_stress_davies
      params: [seed, davies, "${item}.davies"]
      deps: [
        notebooks/07b_stress_davies.ipynb, ppglib/papers/davies, ppglib/stress,
        "data/${item}/02_preprocess", "data/${item}/03_dae",
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - figures/${item}/07b_stress_davies: {cache: false}
        - report/${item}/07b_stress_davies.ipynb: {cache: false}

  07c_stress_kannan:  # Kannan et al.: stress from 8 s, by linear models and networks
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 07c_stress_kannan
      params: [seed, kannan, "${item}.kannan"]
      deps: [
        notebooks/07c_stress_kannan.ipynb, ppglib/papers/kannan, ppglib/stress,
        "data/${item}/02_preprocess", data/models/07c_stress_kannan,
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/07c_stress_kannan: {cache: false}
        - figures/${item}/07c_stress_kannan: {cache: false}
        - report/${item}/07c_stress_kannan.ipynb: {cache: false}

  07d_stress_or_movement:  # every front end, controls for movement, and other studies
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 07d_stress_or_movement
      params: [seed, movement, "${item}.movement"]
      deps: [
        notebooks/07d_stress_or_movement.ipynb, ppglib/papers/rulpi, ppglib/papers/zuo,
        ppglib/stress,
        "data/${item}/01_annotate", "data/${item}/02_preprocess", "data/${item}/03_dae",
        "data/${item}/04_gan_reconstruction", "data/${item}/05_tau_peaks",
        "data/${item}/05a_tau_training", "data/${item}/06_fourier_wavelet_peaks",
        ppglib/datasets, ppglib/entropy.py, ppglib/evidence, ppglib/learning,
        ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - figures/${item}/07d_stress_or_movement: {cache: false}
        - report/${item}/07d_stress_or_movement.ipynb: {cache: false}

  08a_tracker_training:  # train our phase tracker, and calibrate its RMSSD
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 08a_tracker_training
      params: [seed, tracker_training, "${item}.tracker_training"]
      deps: [
        notebooks/08a_tracker_training.ipynb, ppglib/tracker,
        "data/${item}/01_annotate", "data/${item}/02_preprocess", "data/${item}/cohorts",
        data/models/08a_tracker_training,
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/08a_tracker_training: {cache: false}
        - figures/${item}/08a_tracker_training: {cache: false}
        - report/${item}/08a_tracker_training.ipynb: {cache: false}

  08_phase_tracker:  # test it against the papers and the public tools
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 08_phase_tracker
      params: [seed, tracker, "${item}.tracker"]
      deps: [
        notebooks/08_phase_tracker.ipynb, ppglib/papers/davies, ppglib/papers/rulpi,
        ppglib/papers/wang, ppglib/papers/zuo, ppglib/tracker,
        "data/${item}/01_annotate", "data/${item}/02_preprocess", "data/${item}/03_dae",
        "data/${item}/04_gan_reconstruction", "data/${item}/05_tau_peaks",
        "data/${item}/05a_tau_training", "data/${item}/06_fourier_wavelet_peaks",
        "data/${item}/08a_tracker_training", "data/${item}/cohorts",
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - figures/${item}/08_phase_tracker: {cache: false}
        - report/${item}/08_phase_tracker.ipynb: {cache: false}

  08b_tracker_stress:  # stress with one study left out, and the model that ships
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 08b_tracker_stress
      params: [seed, tracker_stress, "${item}.tracker_stress"]
      deps: [
        notebooks/08b_tracker_stress.ipynb, ppglib/papers/rulpi, ppglib/stress, ppglib/tracker,
        "data/${item}/01_annotate", "data/${item}/08a_tracker_training", "data/${item}/cohorts",
        ppglib/datasets, ppglib/entropy.py, ppglib/evidence, ppglib/learning,
        ppglib/pipeline/notebook, ppglib/signals
      ]
      outs:
        - data/${item}/08b_tracker_stress: {cache: false}
        - figures/${item}/08b_tracker_stress: {cache: false}
        - report/${item}/08b_tracker_stress.ipynb: {cache: false}

  09_your_recording:  # one file from start to end, with the shipped models
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 09_your_recording
      params: [seed, recording]
      deps: [
        notebooks/09_your_recording.ipynb, ppglib/labelling, ppglib/papers/davies,
        ppglib/papers/rulpi, ppglib/papers/wang, ppglib/papers/zuo, ppglib/readers, ppglib/stress,
        ppglib/tracker,
        ppglib/analysis, ppglib/api.py,
        ppglib/datasets, ppglib/evidence, ppglib/learning, ppglib/pipeline/notebook,
        ppglib/reporting, ppglib/signals, ppglib/weights
      ]
      outs:
        - figures/${item}/09_your_recording: {cache: false}
        - report/${item}/09_your_recording.ipynb: {cache: false}

  10_findings:  # the front page: every claim's verdict, from the other notebooks' tables
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 10_findings
      params: [seed, findings]
      deps: [
        notebooks/10_findings.ipynb,
        "figures/${item}/03_dae", "figures/${item}/04_gan_reconstruction",
        "figures/${item}/05_tau_peaks", "figures/${item}/06_fourier_wavelet_peaks",
        "figures/${item}/07_stress_loso", "figures/${item}/07b_stress_davies",
        "figures/${item}/07c_stress_kannan", "figures/${item}/07d_stress_or_movement",
        "figures/${item}/08_phase_tracker", "figures/${item}/08b_tracker_stress",
        ppglib/datasets, ppglib/evidence, ppglib/pipeline/notebook, ppglib/pipeline/scorecard.py,
        ppglib/signals
      ]
      outs:
        - figures/${item}/10_findings: {cache: false}
        - figures/${item}/claims.csv: {cache: false}
        - report/${item}/10_findings.ipynb: {cache: false}

  site:  # the executed notebooks, the docs and the docstrings, as a book to read offline
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} site
      deps: [
        "report/${item}/01_annotate.ipynb", "report/${item}/02_preprocess.ipynb",
        "report/${item}/03_dae.ipynb", "report/${item}/04_gan_reconstruction.ipynb",
        "report/${item}/05a_tau_training.ipynb", "report/${item}/05_tau_peaks.ipynb",
        "report/${item}/06_fourier_wavelet_peaks.ipynb", "report/${item}/07_stress_loso.ipynb",
        "report/${item}/07b_stress_davies.ipynb", "report/${item}/07c_stress_kannan.ipynb",
        "report/${item}/07d_stress_or_movement.ipynb", "report/${item}/08a_tracker_training.ipynb",
        "report/${item}/08_phase_tracker.ipynb", "report/${item}/08b_tracker_stress.ipynb",
        "report/${item}/09_your_recording.ipynb", "report/${item}/10_findings.ipynb", README.md,
        docs, data/README.md, CITATION.cff, ppglib
      ]
      outs:
        - report/${item}/html: {cache: false}

metrics:
  - figures/${study}/01_annotate/metrics.json
  - figures/${study}/02_preprocess/metrics.json
  - figures/${study}/03_dae/metrics.json
  - figures/${study}/04_gan_reconstruction/metrics.json
  - figures/${study}/05a_tau_training/metrics.json
  - figures/${study}/05_tau_peaks/metrics.json
  - figures/${study}/06_fourier_wavelet_peaks/metrics.json
  - figures/${study}/07_stress_loso/metrics.json
  - figures/${study}/07b_stress_davies/metrics.json
  - figures/${study}/07c_stress_kannan/metrics.json
  - figures/${study}/07d_stress_or_movement/metrics.json
  - figures/${study}/08a_tracker_training/metrics.json
  - figures/${study}/08_phase_tracker/metrics.json
  - figures/${study}/08b_tracker_stress/metrics.json
  - figures/${study}/09_your_recording/metrics.json
  - figures/${study}/10_findings/metrics.json
