unit_tests = executable(
  'unit-tests',
  files(
    'demux-test.c',
    'formats-test.c',
    'framer-test.c',
    'framing-test.c',
    'input-test.c',
    'main.c',
    'pairing-test.c',
    'playout-test.c',
    'radio-test.c',
    'reorder-test.c',
    'session-test.c',
    'sound-buffer-test.c',
    'text-test.c',
    'uibc-test.c',
    'windows-test.c',
  ),
  dependencies: [sink, sync, check],
)
test('unit', unit_tests, timeout: 300)
