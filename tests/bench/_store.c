/* Storing a small Dict, against a bare SQLite insert of the same row; and a calculation's miss and
 * hit, printed as JSON in seconds. Each write is a transaction of its own, in WAL mode with
 * synchronous=NORMAL.
 *
 * The bare side has prov's own node table with its indexes, and is handed the row ready-made: it
 * parses, encodes and hashes nothing. The sides take turns, and each figure is a median. */
#include <prov/prov.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define ROUNDS 15
#define WRITES 2000 /* in a round */

static prov_store *dicts, *calculations;
static sqlite3_stmt *insert;
static int bodies_run;

static void require(bool condition, const char *message)
{
    if (!condition) {
        fprintf(stderr, "store: %s\n", message);
        exit(2);
    }
}

static void check(int rc)
{
    require(rc == PROV_OK, rc < 0 ? prov_error_message() : "");
}

static const char *dict_text(int number)
{
    static char text[128];

    snprintf(text, sizeof text,
             "{\"ecutwfc\":18.5,\"kpoints\":[4,4,4],\"name\":\"Si\",\"step\":%d}", number);
    return text;
}

static void store_dict(int number)
{
    prov_node *node;

    check(prov_dict_new(&node, dicts, dict_text(number)));
    check(prov_node_store(node));
    prov_node_free(node);
}

static void insert_row(int number)
{
    unsigned char uuid[16], hash[32];

    /* As in prov, UUIDs ascend and hashes scatter. */
    sqlite3_randomness(sizeof uuid, uuid);
    sqlite3_randomness(sizeof hash, hash);
    for (int i = 0; i < 4; i++)
        uuid[i] = (unsigned char)(number >> (24 - 8 * i));
    sqlite3_bind_blob(insert, 1, uuid, sizeof uuid, SQLITE_STATIC);
    sqlite3_bind_blob(insert, 2, hash, sizeof hash, SQLITE_STATIC);
    sqlite3_bind_int64(insert, 3, time(NULL) * 1000000);
    sqlite3_bind_text(insert, 4, dict_text(number), -1, SQLITE_STATIC);
    require(sqlite3_step(insert) == SQLITE_DONE && sqlite3_reset(insert) == SQLITE_OK,
            "the bare insert failed");
}

static int add(prov_process *self, void *context)
{
    int64_t x, y;

    (void)context;
    bodies_run++;
    check(prov_node_get_int(&x, prov_process_input(self, "x"), NULL));
    check(prov_node_get_int(&y, prov_process_input(self, "y"), NULL));
    return prov_process_set_output_int(self, "sum", x + y);
}

static void call_add(int number)
{
    static const prov_function function = {PROV_FUNCTION_INIT, .name = "add", .run = add};
    prov_process *call;

    check(prov_process_new(&call, calculations, &function));
    prov_process_set_input_int(call, "x", number);
    prov_process_set_input_int(call, "y", 1);
    check(prov_process_run(call, NULL));
    prov_process_free(call);
}

static sqlite3 *open_bare(void)
{
    prov_store *empty;
    sqlite3 *db;

    check(prov_store_open(&empty, "bare", NULL));
    prov_store_close(empty);
    require(sqlite3_open("bare/prov.db", &db) == SQLITE_OK &&
                sqlite3_exec(db,
                             "PRAGMA page_size = 2048; PRAGMA wal_autocheckpoint = 8000; PRAGMA "
                             "journal_mode = WAL; PRAGMA synchronous = NORMAL",
                             NULL, NULL, NULL) == SQLITE_OK &&
                sqlite3_prepare_v2(db,
                                   "INSERT INTO node (uuid, hash, created, modified, attributes, "
                                   "kind, type, user, label, description) "
                                   "VALUES (?1, ?2, ?3, ?3, ?4, 1, 'data.dict', 1, '', '')",
                                   -1, &insert, NULL) == SQLITE_OK,
            "cannot prepare the bare database");
    return db;
}

static double microseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(void)
{
    struct {
        const char *name;
        void (*work)(int number);
        double times[ROUNDS];
    } sides[] = {
        {"bare", insert_row, {0}},
        {"dict", store_dict, {0}},
        {"miss", call_add, {0}},
        {"hit", call_add, {0}},
    };
    sqlite3 *bare = open_bare();

    check(prov_store_open(&dicts, "dicts", NULL));
    check(prov_store_open(&calculations, "calculations", NULL));
    for (int round = 0; round < ROUNDS; round++) {
        for (size_t side = 0; side < sizeof sides / sizeof *sides; side++) {
            double start = microseconds();

            for (int i = 0; i < WRITES; i++)
                sides[side].work(round * WRITES + i);
            sides[side].times[round] = (microseconds() - start) / WRITES;
        }
    }
    require(bodies_run == ROUNDS * WRITES, "the misses did not all run, or the hits did");

    for (size_t side = 0; side < sizeof sides / sizeof *sides; side++) {
        qsort(sides[side].times, ROUNDS, sizeof(double), compare);
        printf("%c\"%s\": %g", side ? ',' : '{', sides[side].name,
               sides[side].times[ROUNDS / 2] / 1e6);
    }
    puts("}");
    sqlite3_finalize(insert);
    sqlite3_close(bare);
    prov_store_close(calculations);
    prov_store_close(dicts);
    return 0;
}
