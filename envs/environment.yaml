# conda env create -f envs/environment.yaml && conda activate fhough && pip install .
name: fhough
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
