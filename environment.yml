# The bundle with conda, mamba or micromamba. See docs/installing.md.
#   conda env create -f environment.yml && conda activate ppglib && dvc repro
# One line for each requirement of pyproject.toml, with the same bound.
name: ppglib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - anywidget>=0.9
  - dvc>=3.55
  - edfio>=0.4.10
  - emd>=0.7
  - fastavro>=1.9
  - filelock>=3.13
  - hypothesis>=6.100
  - imbalanced-learn>=0.13
  - ipykernel>=6.29
  - joblib>=1.4
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - markdown-it-py>=3.0
  - matplotlib-base>=3.9  # matplotlib, without Qt
  - mdit-py-plugins>=0.4
  - mypy>=1.11
  - neurokit2>=0.2.11
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10
  - psutil>=5.9
  - pyarrow>=17
  - pymatreader>=1.1
  - pydantic>=2.8
  - pygments>=2.18
  - pytest>=8
  - pytest-cov>=5
  - python-dateutil>=2.8.2
  - pytorch-cpu>=2.6  # torch; for a GPU, pytorch-gpu
  - pywavelets>=1.6
  - requests>=2.32
  - ruamel.yaml>=0.18
  - ruff>=0.6
  - safetensors>=0.4
  - scikit-learn>=1.6
  - scipy>=1.13
  - seaborn>=0.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:  # only what conda-forge lacks, or has in too old a version
      - bioread>=2025.5
      - heartpy>=1.2.7
      - import-linter>=2.18
      - playwright>=1.45
      - wfdb>=4.3.1
      - -e .
