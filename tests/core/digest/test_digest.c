#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "digest/blake2b_simd.h"
#include "digest/digest.h"
#include "digest/threads.h"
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
#define VECTORS (sizeof vectors / sizeof *vectors)

static unsigned char pattern[1234567];

static int check_entry(const prov_entry *entry, void *digest)
{
    assert_string_equal(entry->digest, digest);
    return 1;
}

static void files_and_stored_bytes_match_the_vectors(void **state)
{
    for (size_t i = 0; i < VECTORS; i++) {
        char digest[PROV_HASH_SIZE], *bytes;
        prov_node *node;
        size_t size;

        write_bytes("file", pattern, vectors[i].size);
        assert_ok(prov_file_digest(digest, *state, "file"));
        assert_string_equal(digest, vectors[i].digest);

        assert_ok(prov_file_new_bytes(&node, *state, "file", pattern, vectors[i].size));
        assert_ok(prov_node_store(node));
        assert_int_equal(prov_node_each_entry(node, check_entry, digest), 1);
        assert_ok(prov_node_read(&bytes, &size, node, NULL));
        assert_int_equal(size, vectors[i].size);
        assert_memory_equal(bytes, pattern, size);
        prov_free(bytes);
        prov_node_free(node);
    }
}

static void how_a_stream_is_split_does_not_matter(void **state)
{
    static const unsigned steps[] = {0, 1, 127, 128, 65535, 65536, 65537, 131072, 600000};
    uint64_t seed = 1;

    (void)state;
    assert_ok(prov__digest_setup());
    for (size_t round = 0; round < 10 * VECTORS; round++) {
        size_t size = vectors[round % VECTORS].size;
        char text[PROV_HASH_SIZE];
        prov__digester digester;
        prov__digest digest;

        prov__digester_init(&digester);
        for (size_t at = 0, step; at < size; at += step) {
            step = steps[random_below(&seed, sizeof steps / sizeof *steps)];
            step = step < size - at ? step : size - at;
            prov__digester_add(&digester, pattern + at, step);
        }
        digest = prov__digester_finish(&digester);
        assert_string_equal(prov__digest_format(text, &digest), vectors[round % VECTORS].digest);
    }
}

static void every_width_of_lanes_agrees_with_libsodium(void **state)
{
    enum {
        PIECES = 15
    };
    unsigned char *bytes = malloc(PIECES * PROV__PIECE_BYTES + 1);
    prov__digest ours[PIECES], theirs;

    (void)state;
    assert_non_null(bytes);
    assert_ok(prov__digest_setup());
    randombytes_buf_deterministic(bytes, PIECES * PROV__PIECE_BYTES + 1, pattern);
    if (prov__lanes_available() < 8)
        print_message("SKIPPED: lanes that this processor lacks\n");
    for (size_t lanes = 1; lanes <= prov__lanes_available(); lanes *= 2) {
        memset(ours, 0, sizeof ours);
        prov__lanes_digest(ours, bytes + 1, PIECES, lanes);
        for (size_t i = 0; i < PIECES; i++) {
            crypto_generichash(theirs.bytes, sizeof theirs, bytes + 1 + i * PROV__PIECE_BYTES,
                               PROV__PIECE_BYTES, NULL, 0);
            assert_memory_equal(&ours[i], &theirs, sizeof theirs);
        }
    }
    free(bytes);
}

static void threads_agree_with_a_stream_and_survive_a_shrinking_file(void **state)
{
    const size_t size = (9 << 20) + 12345;
    unsigned char *bytes = malloc(size);
    char ours[PROV_HASH_SIZE], theirs[PROV_HASH_SIZE];
    prov__digester digester;
    prov__digest digest;
    int fd;

    assert_non_null(bytes);
    randombytes_buf_deterministic(bytes, size, pattern);
    write_bytes("file", bytes, size);
    /* Steps of less than a piece go to libsodium alone. */
    prov__digester_init(&digester);
    for (size_t at = 0; at < size; at += 1000)
        prov__digester_add(&digester, bytes + at, size - at < 1000 ? size - at : 1000);
    digest = prov__digester_finish(&digester);
    assert_ok(prov_file_digest(ours, *state, "file"));
    assert_string_equal(ours, prov__digest_format(theirs, &digest));

    prov__digester_init(&digester);
    assert_true((fd = open("file", O_RDONLY | O_CLOEXEC)) >= 0);
    assert_int_equal(truncate("file", 5000000), 0);
    assert_false(prov__digest_stretch(&digester, fd, (int64_t)size));
    assert_int_equal(digester.size, 0);
    close(fd);
    free(bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(files_and_stored_bytes_match_the_vectors),
        cmocka_unit_test(how_a_stream_is_split_does_not_matter),
        cmocka_unit_test(every_width_of_lanes_agrees_with_libsodium),
        store_test(threads_agree_with_a_stream_and_survive_a_shrinking_file),
    };

    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = (unsigned char)(i % 251);
    return run_all(tests);
}
