# One model and one year: four source chunks, few enough for a laptop.
region: uganda
years: [2050, 2050]
scenarios: [ssp245]
source: {kind: cil}
ensemble: {pairing: matched, models: [MPI-ESM1-2-LR]}
temperature: tasmax-offset
model: {name: lmm-r0, preset: thesis}
# If you change the model, set these to null to get that model's default alternatives.
alternatives:
  - {name: lmm-r0, parameters: {survival: craig}, label: craig}
  - thermal-r0
  - vectorial-capacity
  - {name: lmm-r0, preset: africa, label: africa}
output: runs/quickstart
cache: cache
