# The same environment as `make` builds, for conda:
#   conda env create -f environment.yml && conda activate ppglib && dvc repro
# pip installs the packages, so that constraints.txt pins the same versions in both.
name: ppglib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - anywidget>=0.9
      - dvc>=3.55
      - edfio>=0.4.10
      - emd>=0.7
      - fastavro>=1.9
      - heartpy>=1.2.7
      - hypothesis>=6.100
      - imbalanced-learn>=0.13
      - import-linter>=2.18
      - ipykernel>=6.29
      - joblib>=1.4
      - jupyterlab>=4.2
      - latex2mathml>=3.77
      - markdown-it-py>=3.0
      - matplotlib>=3.9
      - mdit-py-plugins>=0.4
      - mypy>=1.11
      - neurokit2>=0.2.11
      - numpy>=2.0
      - openpyxl>=3.1
      - pandas>=2.2
      - papermill>=2.6
      - playwright>=1.45
      - pooch>=1.8
      - pyarrow>=17
      - pydantic>=2.8
      - pygments>=2.18
      - pytest-cov>=5
      - pytest>=8
      - python-dateutil>=2.8.2
      - pywavelets>=1.6
      - ruamel.yaml>=0.18
      - ruff>=0.6
      - safetensors>=0.4
      - scikit-learn>=1.6
      - scipy>=1.13
      - seaborn>=0.13
      - threadpoolctl>=3.5
      - torch>=2.6
      - tqdm>=4.66
      - wfdb>=4.1
      - -e .
