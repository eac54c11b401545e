# The thesis's ensemble, over all of Uganda: five temperature models crossed with five rain models.
region: uganda
years: [2015, 2099]
scenarios: [ssp126, ssp245, ssp370, ssp585]
source: {kind: cil}
ensemble:
  pairing: crossed
  temperature: [FGOALS-g3, MPI-ESM1-2-LR, EC-Earth3, BCC-CSM2-MR, EC-Earth3-Veg]
  precipitation: [GFDL-ESM4, CanESM5, NorESM2-MM, UKESM1-0-LL, MPI-ESM1-2-LR]
  main: MPI-ESM1-2-LR
temperature: tasmax-offset
model: {name: lmm-r0, preset: thesis}
# If you change the model, set these to null to get that model's default alternatives.
alternatives:
  - {name: lmm-r0, parameters: {survival: craig}, label: craig}
  - thermal-r0
  - vectorial-capacity
  - {name: lmm-r0, preset: africa, label: africa}
output: runs/uganda
cache: cache
