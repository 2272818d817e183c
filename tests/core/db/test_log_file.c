/* Whatever a connection holds back of the log, the others see each commit whole, and no more. */
#include <stdlib.h>
#include <unistd.h>

#include "db/db.h"
#include "fixtures.h"
#include "node/handle.h"

#define ROUNDS 300

static prov_store *open_with_sample(void)
{
    prov_store *store = open_store();

    /* With so small a cache, SQLite writes frames before the commit, and then over them again. */
    assert_ok(prov__db_script(PROV__DB(store),
                              "PRAGMA cache_size = 5;"
                              "CREATE TABLE IF NOT EXISTS sample (key BLOB UNIQUE, filler)"));
    return store;
}

/* As a crash would leave it. Whoever opens the copy needs the checksums of all frames to be right. */
static void copy_store_with_its_log(void)
{
    const char *const paths[][2] = {{".prov/prov.db", "copy/prov.db"},
                                    {".prov/prov.db-wal", "copy/prov.db-wal"}};

    for (size_t i = 0; i < 2; i++) {
        size_t size;
        char *bytes = read_bytes(paths[i][0], &size);

        write_bytes(paths[i][1], bytes, size);
        free(bytes);
    }
}

static void add_rows(prov__db *db, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        assert_ok(
            prov__execute(db, "INSERT INTO sample VALUES (randomblob(40), zeroblob(900))", NULL));
}

static void assert_has_rows(prov__db *db, int64_t expected)
{
    int64_t count;

    assert_ok(prov__query_integer(&count, db, "SELECT count(key) FROM sample", NULL));
    assert_int_equal(count, expected);
}

static void assert_sound(prov__db *db)
{
    bool is_sound;

    assert_ok(prov__query_exists(
        &is_sound, db, "SELECT 1 FROM pragma_integrity_check WHERE integrity_check = 'ok'", NULL));
    assert_true(is_sound);
}

/* Returns how many rows it kept. */
static unsigned write_at_random(prov__db *db, uint64_t *seed)
{
    unsigned count = 1 + random_below(seed, 40);
    bool commits = random_below(seed, 2);

    assert_ok(prov__db_begin(db, PROV__WRITE));
    add_rows(db, count);
    if (random_below(seed, 2)) {
        assert_ok(prov__db_begin(db, PROV__WRITE));
        add_rows(db, random_below(seed, 40));
        assert_int_equal(prov__db_end(db, PROV_ECANCELLED), PROV_ECANCELLED);
    }

    int outcome = commits ? PROV_OK : PROV_ECANCELLED;
    assert_int_equal(prov__db_end(db, outcome), outcome);
    return commits ? count : 0;
}

static void two_writers_commit_and_roll_back_in_turn(void **state)
{
    prov_store *writers[] = {open_with_sample(), open_with_sample()};
    uint64_t seed = 1;
    int64_t rows = 0;

    (void)state;
    for (int round = 0; round < ROUNDS; round++) {
        unsigned turn = random_below(&seed, 2);

        rows += write_at_random(PROV__DB(writers[turn]), &seed);
        assert_has_rows(PROV__DB(writers[1 - turn]), rows);
    }
    copy_store_with_its_log();
    prov_store_close(writers[0]);
    prov_store_close(writers[1]);

    prov_store *later;
    assert_ok(prov_store_open(&later, "copy", NULL));
    assert_has_rows(PROV__DB(later), rows);
    assert_sound(PROV__DB(later));
    prov_store_close(later);
}

static void the_log_of_a_large_rollback_does_not_stay(void **state)
{
    prov_store *store = open_with_sample();

    (void)state;
    assert_ok(prov_store_begin(store));
    add_rows(PROV__DB(store), 3000);
    assert_ok(prov_store_rollback(store));
    prov_store_close(store);
    assert_int_equal(access(".prov/prov.db-wal", F_OK), -1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(two_writers_commit_and_roll_back_in_turn),
        folder_test(the_log_of_a_large_rollback_does_not_stay),
    };

    return run_all(tests);
}
