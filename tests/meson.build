# Without Check only the programs are built. scripts/test installs it.
check = dependency('check', required: false)
if check.found()
  subdir('unit')
  subdir('cast')
  subdir('lab')
  subdir('fuzz')
endif
