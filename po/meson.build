# The targets mirasink-pot and mirasink-update-po collect the texts anew.
import('i18n').gettext(
  'mirasink',
  args: [
    '--from-code=UTF-8',
    '--keyword=N_',
    '--keyword=translate',
    '--keyword=PHRASE:1',
    '--keyword=COUNTED_PHRASE:1,2',
    '--add-comments=TRANSLATORS',
    '--no-location',
  ],
)
