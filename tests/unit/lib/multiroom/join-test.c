/* The tags and cookies with which a follower joins a leader that is under load. */
#include "hex.h"
#include "lib/multiroom/join.h"
#include "suites.h"

#define SECRET "a secret of some length"

static const Nonce follower = {{1}};
static const Nonce leader = {{2}};

static Address address_of(const char *text) {
    Address address;
    ck_assert(address_parse(&address, text, 0, NULL));
    return address;
}

/* The expected values are from Python's hmac module. */
START_TEST(tag_and_cookie_are_laid_out_as_documented) {
    uint8_t datagram[COOKIE_DATAGRAM_SIZE];
    ck_assert_uint_eq(join_link_tag(SECRET, &follower, &leader), 0x9cff8e66);
    cookie_write(&(Cookie){follower, {3}}, COOKIE_CHALLENGE, SECRET, datagram);
    expect_bytes(g_byte_array_append(g_byte_array_new(), datagram, sizeof datagram),
                 "0001 010000000000000000000000 0300000000000000 a10d3f34c38c5c5ef944");
}
END_TEST

START_TEST(a_cookie_is_for_one_leader_nonce_and_address_and_expires) {
    Address address = address_of("192.0.2.1:5000");
    Address other_port = address_of("192.0.2.1:5001");
    Address other_host = address_of("192.0.2.2:5000");
    Usec now = SECONDS(100) + MSEC(1999) * _i;
    Cookie cookie = cookie_make(&leader, &follower, &address, now);
    ck_assert(cookie_is_valid(&cookie, &leader, &address, now));
    ck_assert(cookie_is_valid(&cookie, &leader, &address, now + SECONDS(2)));
    ck_assert(!cookie_is_valid(&cookie, &leader, &address, now + SECONDS(4)));
    ck_assert(!cookie_is_valid(&cookie, &leader, &other_port, now));
    ck_assert(!cookie_is_valid(&cookie, &leader, &other_host, now));
    ck_assert(!cookie_is_valid(&cookie, &(Nonce){{3}}, &address, now));
    cookie.follower.bytes[1]++;
    ck_assert(!cookie_is_valid(&cookie, &leader, &address, now));
}
END_TEST

START_TEST(a_challenge_cannot_be_altered_or_returned_without_the_secret) {
    uint8_t datagram[COOKIE_DATAGRAM_SIZE];
    Cookie cookie = {follower, {3}};
    Cookie read;
    cookie_write(&cookie, COOKIE_CHALLENGE, SECRET, datagram);
    ck_assert(cookie_read(&read, COOKIE_CHALLENGE, SECRET, datagram, sizeof datagram));
    ck_assert_mem_eq(&read, &cookie, sizeof cookie);
    ck_assert(!cookie_read(&read, COOKIE_CHALLENGE, "another secret", datagram, sizeof datagram));
    for (size_t i = 0; i < sizeof datagram; i++) {
        ck_assert(!cookie_read(&read, COOKIE_CHALLENGE, SECRET, datagram, i));
        datagram[i] ^= 1;
        ck_assert(!cookie_read(&read, COOKIE_CHALLENGE, SECRET, datagram, sizeof datagram));
        datagram[i] ^= 1;
    }
    ck_assert(!cookie_read(&read, COOKIE_RESPONSE, SECRET, datagram, sizeof datagram));
    datagram[1] = COOKIE_RESPONSE;
    ck_assert(!cookie_read(&read, COOKIE_RESPONSE, SECRET, datagram, sizeof datagram));
}
END_TEST

void join_tests(TCase *tests) {
    tcase_add_test(tests, tag_and_cookie_are_laid_out_as_documented);
    tcase_add_loop_test(tests, a_cookie_is_for_one_leader_nonce_and_address_and_expires, 0, 2);
    tcase_add_test(tests, a_challenge_cannot_be_altered_or_returned_without_the_secret);
}
