/* wfd_audio_codecs, and the LPCM header. */
#include "lib/rtsp/audio-format.h"
#include "suites.h"

START_TEST(sound_formats) {
    WfdAudioFormats formats;
    ck_assert(wfd_audio_formats_parse("LPCM 00000000 02, aac 00000004 00", &formats));
    WfdAudioFormat format = wfd_audio_formats_first(&formats);
    ck_assert(format.codec == WFD_AUDIO_AAC && format.rate == 48000 && format.channels == 6);
    ck_assert(!wfd_audio_formats_parse("AAC", &formats));
    ck_assert(!wfd_audio_formats_parse("AAC 1 0, ", &formats));

    ck_assert(lpcm_header_parse((const uint8_t[]){0xa0, 0x06, 0x00, 0x09}, 4, &format));
    ck_assert_uint_eq(format.rate, 44100);
    ck_assert(!lpcm_header_parse((const uint8_t[]){0xa0, 0x06, 0x00, 0x51}, 4, &format));
}
END_TEST

void audio_format_tests(TCase *tests) {
    tcase_add_test(tests, sound_formats);
}
