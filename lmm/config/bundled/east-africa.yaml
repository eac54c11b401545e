# Every CIL model with its own temperature and rain. A model is left out of the scenarios that it lacks.
region: east-africa
years: [2015, 2099]
scenarios: [ssp126, ssp245, ssp370, ssp585]
source: {kind: cil}
ensemble: {pairing: matched, models: all}
temperature: tasmax-offset
model: {name: lmm-r0, preset: thesis}
# If you change the model, set these to null to get that model's default alternatives.
alternatives:
  - {name: lmm-r0, parameters: {survival: craig}, label: craig}
  - thermal-r0
  - vectorial-capacity
  - {name: lmm-r0, preset: africa, label: africa}
output: runs/east-africa
cache: cache
