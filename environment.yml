# burstbench without a C compiler. In this folder:
#   conda env create -f environment.yml && conda activate burstbench
# An RTL-SDR then works through pyrtlsdr. For SoapySDR, add your radio's module, such as:
#   conda install -c conda-forge soapysdr-module-hackrf soapysdr-module-rtlsdr
name: burstbench
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pesq # The one dependency that PyPI has only as source.
  - plotly>=6
  - soapysdr
  - rtl-sdr>=2 # Older ones mistune an RTL-SDR Blog V4.
  - python-sounddevice
  - pip
  - pip:
      - .[rtlsdr]
