# The rules' environment under `--sdm conda`. It also serves for all of fhough:
# conda env create -f envs/environment.yaml && conda activate fhough && pip install .
# Snakemake copies this file elsewhere, so it repeats the pins of requirements.txt.
name: fhough
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - astropy==8.0.3
      - click==8.5.1
      - gwosc==0.8.3
      - h5py==3.16.0
      - humanfriendly==10.1
      - igwn-ligolw==2.1.1
      - igwn-segments==2.1.1
      - Jinja2==3.1.6
      - lalsuite==8.0.2
      - llvmlite==0.50.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - pyarrow==26.0.1
      - pydantic==2.14.4
      - pyerfa==2.0.1.5
      - pylatexenc==2.11
      - PyYAML==6.0.5
      - requests==2.34.2
      - requests-pelican==0.2.0
      - ruamel.yaml==0.19.1
      - scipy==1.17.1
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - snakemake-executor-plugin-slurm-jobstep==0.6.1
      - tenacity==9.2.1
      - tqdm==4.70.2
