/* Numbers, JSON and text are read and printed exactly. */
#include <math.h>
#include <prov/json.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "support.h"

static void doubles_print_in_their_shortest_form(void **state)
{
    static const struct {
        double value;
        const char *text;
    } cases[] = {
        {0.1, "0.1"},      {1.0, "1.0"},        {-0.0, "-0.0"},
        {1e20, "1e+20"},   {5e-324, "5e-324"},  {0.1 + 0.2, "0.30000000000000004"},
        {INFINITY, "inf"}, {-INFINITY, "-inf"}, {3.5615599999999996, "3.5615599999999996"},
        {NAN, "nan"},      {100.0, "100.0"},    {1.7976931348623157e308, "1.7976931348623157e+308"},
    };
    char text[PROV_DOUBLE_SIZE];

    (void)state;
    for (size_t i = 0; i < PROV__COUNT(cases); i++)
        assert_string_equal(prov_double_format(text, cases[i].value), cases[i].text);
}

static uint64_t random_bits(uint64_t *seed)
{
    uint64_t bits = 0;

    for (int part = 0; part < 4; part++)
        bits = (bits << 16) | random_below(seed, 1 << 16);
    return bits;
}

static void any_double_survives_json(void **state)
{
    uint64_t seed = 2;

    (void)state;
    for (int i = 0; i < 20000; i++) {
        uint64_t bits = random_bits(&seed);
        double value;
        memcpy(&value, &bits, sizeof value);

        json_t *real = json_real(value);
        if (!real)
            continue; /* NaN or an infinity */

        char *text;
        json_t *parsed;
        assert_ok(prov_json_format(&text, real, 0));
        assert_ok(prov_json_parse(&parsed, text, NULL));

        double read_back = json_real_value(parsed);
        assert_true(json_is_real(parsed));
        assert_memory_equal(&read_back, &bits, sizeof read_back);

        json_decref(real);
        json_decref(parsed);
        prov_free(text);
    }
}

static void json_comes_back_as_it_was(void **state)
{
    static const char *const texts[] = {
        "[1,1.0,true,\"1\",null,-0.0]",
        "[9223372036854775807,-9223372036854775808,9223372036854775808]",
        "{\"z\":-123456789012345678901234567890,\"a\":\"123456789012345678901234567890\"}",
        "\"Å \\\" \\\\ \\n 🙂\"",
    };

    (void)state;
    for (size_t i = 0; i < PROV__COUNT(texts); i++) {
        json_t *value;
        char *text;

        assert_ok(prov_json_parse(&value, texts[i], NULL));
        assert_ok(prov_json_format(&text, value, 0));
        assert_string_equal(text, texts[i]);
        json_decref(value);
        prov_free(text);
    }
}

static void malformed_json_is_refused_by_name(void **state)
{
    static const char *const texts[] = {
        "",        "{",       "[1,]",         "{\"a\":1,\"a\":2}", "NaN",
        "[1e999]", "{'a':1}", "\"\\u00001\"", "\"\xff\"",          "1 2",
    };
    json_t *value;

    (void)state;
    for (size_t i = 0; i < PROV__COUNT(texts); i++) {
        assert_fails(prov_json_parse(&value, texts[i], "cell.json"), PROV_EINVAL, "cell.json");
        assert_null(value);
    }
    assert_fails(prov_json_parse(&value, "{\n\"a\": 1\n\"b\": 2}", NULL), PROV_EINVAL, ":3:");
}

/* Parses `depth` arrays, each inside the one before. */
static int parse_nested(size_t depth)
{
    char *text = calloc(2 * depth + 1, 1);
    memset(text, '[', depth);
    memset(text + depth, ']', depth);

    json_t *value;
    int rc = prov_json_parse(&value, text, NULL);
    json_decref(value);
    free(text);
    return rc;
}

static void nesting_has_its_stated_limit(void **state)
{
    (void)state;
    assert_ok(parse_nested(PROV_JSON_DEPTH_MAX));
    assert_fails(parse_nested(PROV_JSON_DEPTH_MAX + 1), PROV_ELIMIT, "256");
    assert_fails(parse_nested(1000000), PROV_ELIMIT, "256");
}

static void any_file_name_survives_json(void **state)
{
    static const char *const names[] = {
        "plain",        "caf\xe9", /* Latin-1 */
        "\xee\xbe\x80",            /* a character that stands in for a stray byte */
        "\xed\xa0\x80",            /* a surrogate */
        "\xc3",                    /* half of a character */
    };

    (void)state;
    for (size_t i = 0; i < PROV__COUNT(names); i++) {
        json_t *string = prov_json_from_bytes(names[i]);
        char *name;

        assert_ok(prov_json_to_bytes(&name, string));
        assert_string_equal(name, names[i]);
        json_decref(string);
        prov_free(name);
    }
}

/* The fields for a literal that may hold NULs. */
#define BYTES(literal) .bytes = (literal), .size = sizeof(literal) - 1

static void text_reads_the_same_however_it_was_saved(void **state)
{
    static const struct {
        const char *bytes;
        size_t size;
    } files[] = {
        {BYTES("xé\n")},                                  /* UTF-8 */
        {BYTES("\xef\xbb\xbfxé\r\n")},                    /* with a mark, and Windows line ends */
        {BYTES("xé\r")},                                  /* with classic Mac line ends */
        {BYTES("\xff\xfex\0\xe9\0\r\0\n\0")},             /* UTF-16, little-endian */
        {BYTES("\xfe\xff\0x\0\xe9\0\n")},                 /* UTF-16, big-endian */
        {BYTES("\xff\xfe\0\0x\0\0\0\xe9\0\0\0\n\0\0\0")}, /* UTF-32, little-endian */
    };
    char *text;

    (void)state;
    for (size_t i = 0; i < PROV__COUNT(files); i++) {
        assert_ok(prov_text_decode(&text, files[i].bytes, files[i].size, "deck"));
        assert_string_equal(text, "xé\n");
        prov_free(text);
    }
    assert_fails(prov_text_decode(&text, "a\nx\xe9\n", 5, "deck"), PROV_EINVAL, "deck:2:");
}

static void times_and_sizes_are_read(void **state)
{
    char text[PROV_TIME_SIZE];
    int64_t value;

    (void)state;
    assert_ok(prov_time_parse(&value, "2026-01-31T10:30:00.5+01:00"));
    assert_string_equal(prov_time_format(text, value), "2026-01-31T09:30:00.500000Z");
    assert_fails(prov_time_parse(&value, "2026-02-30"), PROV_EINVAL, "2026-02-30");

    assert_ok(prov_size_parse(&value, "1.5GiB"));
    assert_int_equal(value, 1610612736);
    assert_ok(prov_size_parse(&value, "2 GB"));
    assert_int_equal(value, 2000000000);
    assert_fails(prov_size_parse(&value, "-1"), PROV_EINVAL, "-1");
    assert_fails(prov_size_parse(&value, "99999999999T"), PROV_EINVAL, "99999999999T");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(doubles_print_in_their_shortest_form),
        cmocka_unit_test(any_double_survives_json),
        cmocka_unit_test(json_comes_back_as_it_was),
        cmocka_unit_test(malformed_json_is_refused_by_name),
        cmocka_unit_test(nesting_has_its_stated_limit),
        cmocka_unit_test(any_file_name_survives_json),
        cmocka_unit_test(text_reads_the_same_however_it_was_saved),
        cmocka_unit_test(times_and_sizes_are_read),
    };

    return run_all(tests);
}
