# The method, from top to bottom. Each stage runs for the study named in params.yaml, and keeps a
# lock entry for each study, so that switching back reruns nothing.
#
# A stage lists the ppglib modules that it imports, so that an edit reruns only what it can change.
# tests/test_stages.py holds these lists against the notebooks. Outputs stay out of DVC's cache:
# they are either committed to git, or rebuilt.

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
        "data/${item}/checked", ppglib/pipeline/cohorts.py, ppglib/datasets/fetch.py,
        ppglib/datasets/loaders.py, ppglib/datasets/simulated.py, ppglib/entropy.py,
        ppglib/filters.py, ppglib/hrv.py, ppglib/record.py, ppglib/signals.py, ppglib/simulate.py,
        ppglib/datasets/manifest.csv, ppglib/datasets/wesad_alignment.csv,
        ppglib/datasets/wesad_segments.csv
      ]
      outs:
        - data/${item}/cohorts: {cache: false}

  01_annotate:  # label every half second clean or noisy, and apply people's corrections
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 01_annotate
      params: [seed, annotate]
      deps: [
        notebooks/01_annotate.ipynb, notebooks/images, "data/annotations/${item}",
        "data/${item}/cohorts", ppglib/annotations.py, ppglib/entropy.py, ppglib/filters.py,
        ppglib/hrv.py, ppglib/labeller.py, ppglib/metrics.py, ppglib/mixing.py, ppglib/peers.py,
        ppglib/pipeline/inputs.py, ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/quality.py,
        ppglib/record.py, ppglib/signals.py, ppglib/splits.py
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
        notebooks/02_preprocess.ipynb, "data/${item}/01_annotate", "data/${item}/cohorts",
        ppglib/detectors.py, ppglib/entropy.py, ppglib/filters.py, ppglib/hrv.py, ppglib/metrics.py,
        ppglib/mixing.py, ppglib/pipeline/inputs.py, ppglib/pipeline/stage.py, ppglib/plots.py,
        ppglib/quality.py, ppglib/record.py, ppglib/reference.py, ppglib/signals.py,
        ppglib/splits.py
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
        notebooks/03_dae.ipynb, "data/${item}/01_annotate", "data/${item}/02_preprocess",
        ppglib/batches.py, ppglib/dae.py, ppglib/detectors.py, ppglib/entropy.py, ppglib/filters.py,
        ppglib/hrv.py, ppglib/metrics.py, ppglib/mixing.py, ppglib/peers.py,
        ppglib/pipeline/inputs.py, ppglib/pipeline/reports.py, ppglib/pipeline/stage.py,
        ppglib/plots.py, ppglib/quality.py, ppglib/record.py, ppglib/signals.py, ppglib/training.py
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
        notebooks/04_gan_reconstruction.ipynb, "data/${item}/01_annotate",
        "data/${item}/02_preprocess", ppglib/batches.py, ppglib/detectors.py, ppglib/entropy.py,
        ppglib/filters.py, ppglib/gan.py, ppglib/gan_baselines.py, ppglib/hrv.py, ppglib/metrics.py,
        ppglib/mixing.py, ppglib/pipeline/inputs.py, ppglib/pipeline/reports.py,
        ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/reconstruction.py, ppglib/record.py,
        ppglib/signals.py, ppglib/training.py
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
        notebooks/05a_tau_training.ipynb, "data/${item}/01_annotate", "data/${item}/02_preprocess",
        "data/${item}/cohorts", ppglib/batches.py, ppglib/classical.py, ppglib/detectors.py,
        ppglib/entropy.py, ppglib/filters.py, ppglib/hrv.py, ppglib/metrics.py, ppglib/mixing.py,
        ppglib/peak_labels.py, ppglib/peers.py, ppglib/pipeline/inputs.py,
        ppglib/pipeline/reports.py, ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/quality.py,
        ppglib/record.py, ppglib/reference.py, ppglib/segments.py, ppglib/signals.py, ppglib/tau.py,
        ppglib/tau_baselines.py, ppglib/tau_data.py, ppglib/training.py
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
        notebooks/05_tau_peaks.ipynb, "data/${item}/02_preprocess", "data/${item}/05a_tau_training",
        ppglib/classical.py, ppglib/datasets/fetch.py, ppglib/datasets/loaders.py,
        ppglib/datasets/official.py, ppglib/detectors.py, ppglib/entropy.py, ppglib/filters.py,
        ppglib/hrv.py, ppglib/joss.py, ppglib/metrics.py, ppglib/mixing.py, ppglib/peak_labels.py,
        ppglib/peers.py, ppglib/pipeline/inputs.py, ppglib/pipeline/reports.py,
        ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/quality.py, ppglib/record.py,
        ppglib/reference.py, ppglib/segments.py, ppglib/signals.py, ppglib/tau.py,
        ppglib/tau_baselines.py, ppglib/training.py, ppglib/wfpv.py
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
        notebooks/06_fourier_wavelet_peaks.ipynb, "data/${item}/01_annotate",
        "data/${item}/02_preprocess", ppglib/cycles.py, ppglib/denoisers.py, ppglib/detectors.py,
        ppglib/entropy.py, ppglib/filters.py, ppglib/hrv.py, ppglib/metrics.py, ppglib/mixing.py,
        ppglib/pipeline/inputs.py, ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/record.py,
        ppglib/signals.py, ppglib/transforms.py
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
        notebooks/07_stress_loso.ipynb, "data/${item}/02_preprocess",
        "data/${item}/06_fourier_wavelet_peaks", ppglib/detectors.py, ppglib/entropy.py,
        ppglib/filters.py, ppglib/hrv.py, ppglib/metrics.py, ppglib/mixing.py,
        ppglib/pipeline/inputs.py, ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/record.py,
        ppglib/signals.py, ppglib/stress.py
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
        notebooks/07b_stress_davies.ipynb, "data/${item}/02_preprocess", "data/${item}/03_dae",
        ppglib/batches.py, ppglib/confounds.py, ppglib/dae.py, ppglib/entropy.py, ppglib/filters.py,
        ppglib/hrv.py, ppglib/metrics.py, ppglib/mixing.py, ppglib/peers.py,
        ppglib/pipeline/inputs.py, ppglib/pipeline/reports.py, ppglib/pipeline/stage.py,
        ppglib/plots.py, ppglib/record.py, ppglib/signals.py, ppglib/stress.py, ppglib/training.py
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
        notebooks/07c_stress_kannan.ipynb, "data/${item}/02_preprocess", ppglib/datasets/fetch.py,
        ppglib/datasets/loaders.py, ppglib/detectors.py, ppglib/entropy.py, ppglib/filters.py,
        ppglib/hrv.py, ppglib/kannan.py, ppglib/kannan_networks.py, ppglib/metrics.py,
        ppglib/mixing.py, ppglib/peers.py, ppglib/pipeline/inputs.py, ppglib/pipeline/reports.py,
        ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/record.py, ppglib/signals.py,
        ppglib/stress.py, ppglib/training.py
      ]
      outs:
        - figures/${item}/07c_stress_kannan: {cache: false}
        - report/${item}/07c_stress_kannan.ipynb: {cache: false}

  07d_stress_or_movement:  # every front end, controls for movement, and other studies
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 07d_stress_or_movement
      params: [seed, movement, "${item}.movement"]
      deps: [
        notebooks/07d_stress_or_movement.ipynb, "data/${item}/01_annotate",
        "data/${item}/02_preprocess", "data/${item}/03_dae", "data/${item}/04_gan_reconstruction",
        "data/${item}/05_tau_peaks", "data/${item}/05a_tau_training",
        "data/${item}/06_fourier_wavelet_peaks", ppglib/classical.py, ppglib/confounds.py,
        ppglib/detectors.py, ppglib/entropy.py, ppglib/filters.py, ppglib/hrv.py, ppglib/metrics.py,
        ppglib/mixing.py, ppglib/peak_labels.py, ppglib/peers.py, ppglib/pipeline/inputs.py,
        ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/record.py, ppglib/reference.py,
        ppglib/segments.py, ppglib/signals.py, ppglib/stress.py, ppglib/tau.py, ppglib/training.py
      ]
      outs:
        - figures/${item}/07d_stress_or_movement: {cache: false}
        - report/${item}/07d_stress_or_movement.ipynb: {cache: false}

  08a_tracker_training:  # train our phase tracker
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 08a_tracker_training
      params: [seed, tracker_training, "${item}.tracker_training"]
      deps: [
        notebooks/08a_tracker_training.ipynb, "data/${item}/01_annotate",
        "data/${item}/02_preprocess", ppglib/batches.py, ppglib/detectors.py, ppglib/entropy.py,
        ppglib/filters.py, ppglib/hrv.py, ppglib/metrics.py, ppglib/mixing.py,
        ppglib/peak_labels.py, ppglib/pipeline/inputs.py, ppglib/pipeline/reports.py,
        ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/record.py, ppglib/reference.py,
        ppglib/signals.py, ppglib/tau.py, ppglib/tracker/labels.py, ppglib/tracker/mixer.py,
        ppglib/tracker/network.py, ppglib/training.py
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
        notebooks/08_phase_tracker.ipynb, "data/${item}/01_annotate", "data/${item}/02_preprocess",
        "data/${item}/03_dae", "data/${item}/04_gan_reconstruction", "data/${item}/05_tau_peaks",
        "data/${item}/05a_tau_training", "data/${item}/06_fourier_wavelet_peaks",
        "data/${item}/08a_tracker_training", ppglib/batches.py, ppglib/checks.py,
        ppglib/classical.py, ppglib/cycles.py, ppglib/dae.py, ppglib/denoisers.py,
        ppglib/detectors.py, ppglib/entropy.py, ppglib/filters.py, ppglib/gan.py, ppglib/hrv.py,
        ppglib/metrics.py, ppglib/mixing.py, ppglib/peak_labels.py, ppglib/peers.py,
        ppglib/pipeline/inputs.py, ppglib/pipeline/stage.py, ppglib/plots.py,
        ppglib/public_tools.py, ppglib/reconstruction.py, ppglib/record.py, ppglib/reference.py,
        ppglib/rhythm.py, ppglib/segments.py, ppglib/signals.py, ppglib/simulate.py, ppglib/tau.py,
        ppglib/tracker/decode.py, ppglib/tracker/following.py, ppglib/tracker/network.py,
        ppglib/tracker/timing.py, ppglib/training.py, ppglib/transforms.py
      ]
      outs:
        - figures/${item}/08_phase_tracker: {cache: false}
        - report/${item}/08_phase_tracker.ipynb: {cache: false}

  08b_tracker_stress:  # stress from the tracker's beats, and the model that ships
    foreach: ["${study}"]
    do:
      cmd: python -m ppglib.pipeline run ${item} 08b_tracker_stress
      params: [seed, tracker_stress, "${item}.tracker_stress"]
      deps: [
        notebooks/08b_tracker_stress.ipynb, "data/${item}/01_annotate",
        "data/${item}/02_preprocess", "data/${item}/05_tau_peaks",
        "data/${item}/06_fourier_wavelet_peaks", "data/${item}/08a_tracker_training",
        ppglib/checks.py, ppglib/confounds.py, ppglib/entropy.py, ppglib/filters.py, ppglib/hrv.py,
        ppglib/metrics.py, ppglib/mixing.py, ppglib/peak_labels.py, ppglib/pipeline/inputs.py,
        ppglib/pipeline/stage.py, ppglib/plots.py, ppglib/record.py, ppglib/rhythm.py,
        ppglib/signals.py, ppglib/stress.py, ppglib/stress_model.py, ppglib/tau.py,
        ppglib/tracker/decode.py, ppglib/tracker/following.py, ppglib/tracker/network.py,
        ppglib/tracker/timing.py, ppglib/training.py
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
        notebooks/09_your_recording.ipynb, ppglib/weights, ppglib/analysis.py, ppglib/api.py,
        ppglib/batches.py, ppglib/checks.py, ppglib/classical.py, ppglib/cycles.py, ppglib/dae.py,
        ppglib/denoisers.py, ppglib/detectors.py, ppglib/drawing.py, ppglib/entropy.py,
        ppglib/filters.py, ppglib/gan.py, ppglib/hrv.py, ppglib/labeller.py, ppglib/metrics.py,
        ppglib/mixing.py, ppglib/peak_labels.py, ppglib/peers.py, ppglib/pipeline/stage.py,
        ppglib/plots.py, ppglib/readers/__init__.py, ppglib/readers/archive.py,
        ppglib/readers/avro.py, ppglib/readers/cells.py, ppglib/readers/channels.py,
        ppglib/readers/clock.py, ppglib/readers/columns.py, ppglib/readers/dates.py,
        ppglib/readers/device.py, ppglib/readers/edf.py, ppglib/readers/interleaving.py,
        ppglib/readers/layout.py, ppglib/readers/limits.py, ppglib/readers/physionet.py,
        ppglib/readers/preamble.py, ppglib/readers/rate.py, ppglib/readers/recording.py,
        ppglib/readers/table.py, ppglib/readers/text.py, ppglib/readers/timing.py,
        ppglib/readers/waveform.py, ppglib/readers/workbook.py, ppglib/reconstruction.py,
        ppglib/record.py, ppglib/reference.py, ppglib/rhythm.py, ppglib/segments.py,
        ppglib/signals.py, ppglib/stress_model.py, ppglib/tau.py, ppglib/tracker/decode.py,
        ppglib/tracker/following.py, ppglib/tracker/network.py, ppglib/tracker/timing.py,
        ppglib/training.py, ppglib/transforms.py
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
        notebooks/10_findings.ipynb, "figures/${item}/03_dae",
        "figures/${item}/04_gan_reconstruction", "figures/${item}/05_tau_peaks",
        "figures/${item}/06_fourier_wavelet_peaks", "figures/${item}/07_stress_loso",
        "figures/${item}/07b_stress_davies", "figures/${item}/07c_stress_kannan",
        "figures/${item}/07d_stress_or_movement", "figures/${item}/08_phase_tracker",
        "figures/${item}/08b_tracker_stress", ppglib/claims.py, ppglib/entropy.py, ppglib/hrv.py,
        ppglib/metrics.py, ppglib/pipeline/findings.py, ppglib/pipeline/stage.py, ppglib/plots.py,
        ppglib/record.py, ppglib/signals.py
      ]
      outs:
        - figures/${item}/10_findings: {cache: false}
        - figures/${item}/claims.csv: {cache: false}
        - report/${item}/10_findings.ipynb: {cache: false}

  site:  # the executed notebooks and the docs, as pages to read offline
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
        docs, data/README.md, ppglib/pipeline/markup.py, ppglib/pipeline/site.py,
        ppglib/pipeline/site.css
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
