# Mirrors pyproject.toml with its dev extra; tests/test_setup.py keeps the two in step.
# On an Intel Mac, write "python>=3.11,<3.14" and "numba>=0.61,<0.63" below: raplib keeps to the
# last Numba that has wheels for it, and that one does not run on Python 3.14.
name: raplib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - beautifulsoup4>=4.13
  - charset-normalizer>=3
  - dask>=2024.8
  - defusedxml>=0.7
  - filelock>=3.13
  - highspy>=1.13
  - hypothesis>=6.112
  - ipykernel>=6.29
  - ipython>=8.20
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - mypy>=1.11
  - nbclient>=0.10
  - nbconvert>=7.16.5
  - nbformat>=5.10
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1.3
  - packaging>=24
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=10
  - platformdirs>=4.2
  - pygments>=2.17
  - pymoo>=0.6.1
  - psutil>=5.9
  - pytest>=8.2
  - pytest-xdist>=3.8
  - pyyaml>=6
  - ruff>=0.6
  - scipy>=1.14
  - statsmodels>=0.14.2
  - tqdm>=4.66
  - xlrd>=2.0.1
  - pip
  - pip:
      - pygraphviz>=2.0.4; sys_platform != 'win32' or platform_machine != 'ARM64'
      - ziamath>=0.13
      - -e .
