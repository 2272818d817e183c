/* Every way of digesting a file gives the same digest. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/array.h"
#include "digest/blake2b_simd.h"
#include "digest/digest.h"
#include "digest/threads.h"
#include "file/mapping.h"
#include "support.h"

/* Made with Python's hashlib, for files whose byte i is i mod 251. */
static const struct {
    size_t size;
    const char *digest;
} vectors[] = {
    {0, "0e5751c026e543b2e8ab2eb06099daa1d1e5df47778f7787faab45cdf12fe3a8"},
    {65536, "e4f2b5871e75b1993cd3cd4663ca4879794dbe50152c522dcbc66ee1bfecffa6"},
    {65537, "e612acbe65d9e15d0870f7f208618a0d354f0df1a89d0f735b37b3444edc21e0"},
    {1048576, "bd9ace7a165efa157f4beb1b2204c29614969121babc84a3a38b476a0481fee9"},
    {1234567, "49dc30c86fbc184cc5c82f974e6eed45dc7ea9dc8f06c9b89e9795c0ccbd8e1f"},
};

/* The bytes of the largest of those files. */
static unsigned char pattern[1234567];

/* Stops the walk with 1, which shows that it was called. */
static int check_entry(const prov_entry *entry, void *digest)
{
    assert_string_equal(entry->digest, digest);
    return 1;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static void files_and_stored_bytes_match_the_vectors(void **state)
{
    for (size_t i = 0; i < PROV__COUNT(vectors); i++) {
        char digest[PROV_HASH_SIZE];
        write_bytes("file", pattern, vectors[i].size);
        assert_ok(prov_file_digest(digest, *state, "file"));
        assert_string_equal(digest, vectors[i].digest);

        prov_node *node;
        assert_ok(prov_file_new_bytes(&node, *state, "file", pattern, vectors[i].size));
        assert_ok(prov_node_store(node));
        assert_int_equal(prov_node_each_entry(node, check_entry, digest), 1);

        char *bytes;
        size_t size;
        assert_ok(prov_node_read(&bytes, &size, node, NULL));
        assert_int_equal(size, vectors[i].size);
        assert_memory_equal(bytes, pattern, size);

        prov_free(bytes);
        prov_node_free(node);
    }
}

/* The steps lie around the sizes of a block of BLAKE2b, of a piece, and of several pieces. */
static prov__digest digest_in_random_steps(size_t size, uint64_t *seed)
{
    static const size_t steps[] = {0, 1, 127, 128, 65535, 65536, 65537, 131072, 600000};
    prov__digester digester;
    size_t at = 0;

    prov__digester_init(&digester);
    while (at < size) {
        size_t step = smaller(steps[random_below(seed, PROV__COUNT(steps))], size - at);

        prov__digester_add(&digester, pattern + at, step);
        at += step;
    }
    return prov__digester_finish(&digester);
}

static void how_a_stream_is_split_does_not_matter(void **state)
{
    uint64_t seed = 1;

    (void)state;
    assert_ok(prov__digest_setup());
    for (int round = 0; round < 10; round++) {
        for (size_t i = 0; i < PROV__COUNT(vectors); i++) {
            prov__digest digest = digest_in_random_steps(vectors[i].size, &seed);
            char text[PROV_HASH_SIZE];

            assert_string_equal(prov__digest_format(text, &digest), vectors[i].digest);
        }
    }
}

static void every_simd_width_agrees_with_libsodium(void **state)
{
    /* Eight at once, four at once, and three alone. */
    enum {
        PIECES = 15
    };
    const size_t size = 1 + PIECES * PROV__PIECE_BYTES;
    unsigned char *bytes = malloc(size);

    (void)state;
    assert_non_null(bytes);
    assert_ok(prov__digest_setup());
    randombytes_buf_deterministic(bytes, size, pattern);
    const unsigned char *unaligned = bytes + 1;

    if (prov__blake2b_simd_width() < PROV__BLAKE2B_SIMD_PIECES)
        print_message("SKIPPED: lanes that this processor lacks\n");
    for (size_t width = 1; width <= prov__blake2b_simd_width(); width *= 2) {
        prov__digest ours[PIECES] = {0};

        prov__blake2b_simd_digest(ours, unaligned, PIECES, width);
        for (size_t i = 0; i < PIECES; i++) {
            prov__digest theirs;

            crypto_generichash(theirs.bytes, sizeof theirs, unaligned + i * PROV__PIECE_BYTES,
                               PROV__PIECE_BYTES, NULL, 0);
            assert_memory_equal(&ours[i], &theirs, sizeof theirs);
        }
    }
    free(bytes);
}

/* Steps of less than a piece go to libsodium alone. */
static prov__digest digest_in_small_steps(const unsigned char *bytes, size_t size)
{
    const size_t step = 1000;
    prov__digester digester;

    prov__digester_init(&digester);
    for (size_t at = 0; at < size; at += step)
        prov__digester_add(&digester, bytes + at, smaller(step, size - at));
    return prov__digester_finish(&digester);
}

static void threads_agree_with_a_stream_and_survive_a_shrinking_file(void **state)
{
    const size_t size = (9 << 20) + 12345;
    unsigned char *bytes = malloc(size);

    assert_non_null(bytes);
    randombytes_buf_deterministic(bytes, size, pattern);
    write_bytes("file", bytes, size);

    prov__digest streamed = digest_in_small_steps(bytes, size);
    char expected[PROV_HASH_SIZE];
    char threaded[PROV_HASH_SIZE];
    assert_ok(prov_file_digest(threaded, *state, "file"));
    assert_string_equal(threaded, prov__digest_format(expected, &streamed));

    prov_store_options options = {.size = sizeof options, .flags = PROV_STORE_MAP_FILES};
    prov_store *mapping;
    assert_ok(prov_store_open(&mapping, "mapping", &options));
    assert_ok(prov_file_digest(threaded, mapping, "file"));
    assert_string_equal(threaded, expected);
    prov_store_close(mapping);

    prov_node *node;
    assert_ok(prov_file_new(&node, *state, "file", NULL));
    assert_ok(prov_node_store(node));
    assert_int_equal(prov_node_each_entry(node, check_entry, expected), 1);

    char *copy;
    assert_ok(prov_node_read(&copy, NULL, node, NULL));
    assert_memory_equal(copy, bytes, size);
    prov_free(copy);
    prov_node_free(node);

    int fd = open("file", O_RDONLY | O_CLOEXEC);
    assert_true(fd >= 0);
    assert_int_equal(truncate("file", 5000000), 0);

    prov__digester digester;
    prov__digester_init(&digester);
    assert_false(prov__digest_stretch(&digester, fd, (int64_t)size));
    assert_false(prov__digest_stretch_mapped(&digester, fd, (int64_t)size));
    assert_int_equal(digester.size, 0);

    close(fd);
    free(bytes);
}

static volatile sig_atomic_t hosts_signals;

static void count_signal(int signal)
{
    (void)signal;
    hosts_signals++;
}

static void raise_bus_error(const unsigned char *bytes, void *context)
{
    (void)bytes;
    (void)context;
    raise(SIGBUS);
}

static void a_bus_error_of_another_cause_goes_to_the_programs_handler(void **state)
{
    struct sigaction hosts = {.sa_handler = count_signal};
    struct sigaction usual;
    struct sigaction afterwards;

    (void)state;
    write_text("file", "text");
    int fd = open("file", O_RDONLY | O_CLOEXEC);

    sigaction(SIGBUS, &hosts, &usual);
    bool is_whole = prov__use_mapped(fd, 0, 1, raise_bus_error, NULL);
    sigaction(SIGBUS, &usual, &afterwards);

    assert_true(is_whole);
    assert_int_equal(hosts_signals, 1);
    assert_true(afterwards.sa_handler == count_signal);
    close(fd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(files_and_stored_bytes_match_the_vectors),
        cmocka_unit_test(how_a_stream_is_split_does_not_matter),
        cmocka_unit_test(every_simd_width_agrees_with_libsodium),
        store_test(threads_agree_with_a_stream_and_survive_a_shrinking_file),
        folder_test(a_bus_error_of_another_cause_goes_to_the_programs_handler),
    };

    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = (unsigned char)(i % 251);
    return run_all(tests);
}
