# The method, from top to bottom. Each stage runs for the study named in params.yaml, and keeps a
# lock entry for each study, so that switching back reruns nothing.
#
# A stage depends on its file under data/<study>/sources, and on the results that it reads. `check`
# writes that file: hashes of the notebook's cells, and of the code that they import.
# DVC caches every output, so going back to a setting reruns nothing either.

stages:
  check:  # stop at once if a parameter is wrong, and see whose sources have changed
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline check ${item}
      always_changed: true  # it also looks at files outside the bundle, such as recording.path
      deps: [notebooks, ppglib]
      outs: ["data/${item}/sources"]

  cohorts:  # download or simulate every data set
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} cohorts
      params: [seed, "${item}.cohorts"]
      deps:
        - data/${item}/sources/cohorts.json
      outs:
        - data/${item}/cohorts

  01_annotate:  # label every half second clean or noisy, and apply people's corrections
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 01_annotate
      params: [seed, annotate]
      deps:
        - data/${item}/sources/01_annotate.json
        - notebooks/images
        - data/${item}/cohorts
        - data/annotations/${item}
      outs:
        - data/${item}/01_annotate
        - results/${item}/figures/01_annotate
        - results/${item}/01_annotate.ipynb
      metrics:
        - metrics/${item}/01_annotate.json: {cache: false}

  02_preprocess:  # one rate, reference beats, and the splits by person
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 02_preprocess
      params: [seed, preprocess]
      deps:
        - data/${item}/sources/02_preprocess.json
        - data/${item}/01_annotate
        - data/${item}/cohorts
      outs:
        - data/${item}/02_preprocess
        - results/${item}/figures/02_preprocess
        - results/${item}/02_preprocess.ipynb
      metrics:
        - metrics/${item}/02_preprocess.json: {cache: false}

  03_dae:  # Davies: the denoising autoencoder
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 03_dae
      params: [seed, dae, "${item}.dae"]
      deps:
        - data/${item}/sources/03_dae.json
        - data/${item}/01_annotate
        - data/${item}/02_preprocess
        - data/models/03_dae
      outs:
        - data/${item}/03_dae
        - results/${item}/figures/03_dae
        - results/${item}/03_dae.ipynb
      metrics:
        - metrics/${item}/03_dae.json: {cache: false}

  04_gan_reconstruction:  # Wang: predicting the pulse through noise
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 04_gan_reconstruction
      params: [seed, gan, "${item}.gan"]
      deps:
        - data/${item}/sources/04_gan_reconstruction.json
        - data/${item}/01_annotate
        - data/${item}/02_preprocess
        - data/models/04_gan_reconstruction
      outs:
        - data/${item}/04_gan_reconstruction
        - results/${item}/figures/04_gan_reconstruction
        - results/${item}/04_gan_reconstruction.ipynb
      metrics:
        - metrics/${item}/04_gan_reconstruction.json: {cache: false}

  05a_tau_training:  # Zuo et al.: train TAU, its learned baselines and the ablation
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 05a_tau_training
      params: [seed, tau_training, "${item}.tau_training"]
      deps:
        - data/${item}/sources/05a_tau_training.json
        - data/${item}/01_annotate
        - data/${item}/02_preprocess
        - data/${item}/cohorts
        - data/models/05a_tau_training
      outs:
        - data/${item}/05a_tau_training
        - results/${item}/figures/05a_tau_training
        - results/${item}/05a_tau_training.ipynb
      metrics:
        - metrics/${item}/05a_tau_training.json: {cache: false}

  05_tau_peaks:  # and test them beside the classical methods
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 05_tau_peaks
      params: [seed, tau]
      deps:
        - data/${item}/sources/05_tau_peaks.json
        - data/${item}/01_annotate/cells.parquet
        - data/${item}/02_preprocess
        - data/${item}/05a_tau_training
      outs:
        - data/${item}/05_tau_peaks
        - results/${item}/figures/05_tau_peaks
        - results/${item}/05_tau_peaks.ipynb
      metrics:
        - metrics/${item}/05_tau_peaks.json: {cache: false}

  06_fourier_wavelet_peaks:  # Rulpi et al.: denoisers and detectors against known beats
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 06_fourier_wavelet_peaks
      params: [seed, peaks, "${item}.peaks"]
      deps:
        - data/${item}/sources/06_fourier_wavelet_peaks.json
        - data/${item}/01_annotate
        - data/${item}/02_preprocess
      outs:
        - data/${item}/06_fourier_wavelet_peaks
        - results/${item}/figures/06_fourier_wavelet_peaks
        - results/${item}/06_fourier_wavelet_peaks.ipynb
      metrics:
        - metrics/${item}/06_fourier_wavelet_peaks.json: {cache: false}

  07_stress_loso:  # stress in a person whom the classifier has not seen
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 07_stress_loso
      params: [seed, stress, "${item}.stress"]
      deps:
        - data/${item}/sources/07_stress_loso.json
        - data/${item}/01_annotate/cells.parquet
        - data/${item}/02_preprocess
        - data/${item}/06_fourier_wavelet_peaks/beats.parquet
        - data/${item}/06_fourier_wavelet_peaks/settings.parquet
      outs:
        - results/${item}/figures/07_stress_loso
        - results/${item}/07_stress_loso.ipynb
      metrics:
        - metrics/${item}/07_stress_loso.json: {cache: false}

  07b_stress_davies:  # Davies: does the autoencoder help to detect stress?
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 07b_stress_davies
      params: [seed, davies, "${item}.davies"]
      deps:
        - data/${item}/sources/07b_stress_davies.json
        - data/${item}/01_annotate/cells.parquet
        - data/${item}/02_preprocess
        - data/${item}/03_dae
      outs:
        - results/${item}/figures/07b_stress_davies
        - results/${item}/07b_stress_davies.ipynb
      metrics:
        - metrics/${item}/07b_stress_davies.json: {cache: false}

  07c_stress_kannan:  # Kannan et al.: stress from 8 s, by linear models and networks
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 07c_stress_kannan
      params: [seed, kannan, "${item}.kannan"]
      deps:
        - data/${item}/sources/07c_stress_kannan.json
        - data/${item}/01_annotate/cells.parquet
        - data/${item}/02_preprocess
        - data/models/07c_stress_kannan
      outs:
        - data/${item}/07c_stress_kannan
        - results/${item}/figures/07c_stress_kannan
        - results/${item}/07c_stress_kannan.ipynb
      metrics:
        - metrics/${item}/07c_stress_kannan.json: {cache: false}

  07d_stress_or_movement:  # controls for movement, and other studies
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 07d_stress_or_movement
      params: [seed, movement, "${item}.movement"]
      deps:
        - data/${item}/sources/07d_stress_or_movement.json
        - data/${item}/01_annotate/cells.parquet
        - data/${item}/02_preprocess
        - data/${item}/05_tau_peaks/beats.parquet
        - data/${item}/05a_tau_training/tau-lite.safetensors
      outs:
        - results/${item}/figures/07d_stress_or_movement
        - results/${item}/07d_stress_or_movement.ipynb
      metrics:
        - metrics/${item}/07d_stress_or_movement.json: {cache: false}

  08a_tracker_training:  # train our phase tracker, and calibrate its RMSSD
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 08a_tracker_training
      params: [seed, tracker_training, "${item}.tracker_training"]
      deps:
        - data/${item}/sources/08a_tracker_training.json
        - data/${item}/01_annotate
        - data/${item}/02_preprocess
        - data/${item}/cohorts
        - data/models/08a_tracker_training
      outs:
        - data/${item}/08a_tracker_training
        - results/${item}/figures/08a_tracker_training
        - results/${item}/08a_tracker_training.ipynb
      metrics:
        - metrics/${item}/08a_tracker_training.json: {cache: false}

  08_phase_tracker:  # test it against the papers and the public tools
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 08_phase_tracker
      params: [seed, tracker, "${item}.tracker"]
      deps:
        - data/${item}/sources/08_phase_tracker.json
        - data/${item}/cohorts
        - data/${item}/01_annotate
        - data/${item}/02_preprocess
        - data/${item}/03_dae/beats.parquet
        - data/${item}/04_gan_reconstruction/beats.parquet
        - data/${item}/05_tau_peaks/beats.parquet
        - data/${item}/06_fourier_wavelet_peaks/beats.parquet
        - data/${item}/08a_tracker_training
      outs:
        - data/${item}/08_phase_tracker
        - results/${item}/figures/08_phase_tracker
        - results/${item}/08_phase_tracker.ipynb
      metrics:
        - metrics/${item}/08_phase_tracker.json: {cache: false}

  08b_tracker_stress:  # stress with one study left out, and the model that ships
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 08b_tracker_stress
      params: [seed, tracker_stress, "${item}.tracker_stress"]
      deps:
        - data/${item}/sources/08b_tracker_stress.json
        - data/${item}/01_annotate
        - data/${item}/08a_tracker_training
        - data/${item}/cohorts
      outs:
        - data/${item}/08b_tracker_stress
        - results/${item}/figures/08b_tracker_stress
        - results/${item}/08b_tracker_stress.ipynb
      metrics:
        - metrics/${item}/08b_tracker_stress.json: {cache: false}

  08c_chain:  # every denoiser before every detector, and the leaderboard
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 08c_chain
      params: [seed]
      deps:
        - data/${item}/sources/08c_chain.json
        - data/${item}/01_annotate
        - data/${item}/02_preprocess
        - data/${item}/03_dae/conv-dae.safetensors
        - data/${item}/03_dae/dae-both.safetensors
        - data/${item}/04_gan_reconstruction/gan.safetensors
        - data/${item}/05a_tau_training/tau.safetensors
        - data/${item}/06_fourier_wavelet_peaks/settings.parquet
        - data/${item}/08a_tracker_training
        - data/${item}/08_phase_tracker
      outs:
        - data/${item}/08c_chain
        - results/${item}/figures/08c_chain
        - results/${item}/08c_chain.ipynb
      metrics:
        - metrics/${item}/08c_chain.json: {cache: false}

  09_your_recording:  # one file from start to end, with the shipped models
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 09_your_recording
      params: [seed, recording]
      deps:
        - data/${item}/sources/09_your_recording.json
        - ppglib/weights
      outs:
        - results/${item}/figures/09_your_recording
        - results/${item}/09_your_recording.ipynb
      metrics:
        - metrics/${item}/09_your_recording.json: {cache: false}

  09b_your_method:  # a student's detector and denoiser, on that leaderboard
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 09b_your_method
      params: [seed]
      deps:
        - data/${item}/sources/09b_your_method.json
        - data/${item}/01_annotate
        - data/${item}/02_preprocess
        - data/${item}/08c_chain
        - ppglib/weights
      outs:
        - results/${item}/figures/09b_your_method
        - results/${item}/09b_your_method.ipynb
      metrics:
        - metrics/${item}/09b_your_method.json: {cache: false}

  10_findings:  # the front page: every claim's verdict, from the other notebooks' tables
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} 10_findings
      params: [seed, findings]
      deps:
        - data/${item}/sources/10_findings.json
        - results/${item}/figures/03_dae
        - results/${item}/figures/04_gan_reconstruction
        - results/${item}/figures/05_tau_peaks
        - results/${item}/figures/07_stress_loso
        - results/${item}/figures/07b_stress_davies
        - results/${item}/figures/07c_stress_kannan
        - results/${item}/figures/07d_stress_or_movement
        - results/${item}/figures/08_phase_tracker
        - results/${item}/figures/08b_tracker_stress
        - results/${item}/figures/08c_chain
      outs:
        - results/${item}/figures/10_findings
        - results/${item}/figures/claims.csv
        - results/${item}/10_findings.ipynb
      metrics:
        - metrics/${item}/10_findings.json: {cache: false}

  site:  # the executed notebooks, the docs and the docstrings, as a book to read offline
    foreach: ["${study}"]
    do:
      cmd: sh scripts/pipeline run ${item} site
      deps:
        - results/${item}/01_annotate.ipynb
        - results/${item}/02_preprocess.ipynb
        - results/${item}/03_dae.ipynb
        - results/${item}/04_gan_reconstruction.ipynb
        - results/${item}/05a_tau_training.ipynb
        - results/${item}/05_tau_peaks.ipynb
        - results/${item}/06_fourier_wavelet_peaks.ipynb
        - results/${item}/07_stress_loso.ipynb
        - results/${item}/07b_stress_davies.ipynb
        - results/${item}/07c_stress_kannan.ipynb
        - results/${item}/07d_stress_or_movement.ipynb
        - results/${item}/08a_tracker_training.ipynb
        - results/${item}/08_phase_tracker.ipynb
        - results/${item}/08b_tracker_stress.ipynb
        - results/${item}/08c_chain.ipynb
        - results/${item}/09_your_recording.ipynb
        - results/${item}/09b_your_method.ipynb
        - results/${item}/10_findings.ipynb
        - README.md
        - docs
        - data/README.md
        - CITATION.cff
        - ppglib
        - book
      outs:
        - results/${item}/html

plots:  # what `dvc plots diff` shows side by side
  - results/${study}/figures/01_annotate/noisy_share.png
  - results/${study}/figures/03_dae/rmssd.png
  - results/${study}/figures/04_gan_reconstruction/errors.png
  - results/${study}/figures/05_tau_peaks/heart_rate_error.png
  - results/${study}/figures/06_fourier_wavelet_peaks/denoisers.png
  - results/${study}/figures/06_fourier_wavelet_peaks/known_snr.png
  - results/${study}/figures/07_stress_loso/arms.png
  - results/${study}/figures/08_phase_tracker/heart_rate.png
  - results/${study}/figures/10_findings/summary.png
