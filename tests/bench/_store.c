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

static prov_store *dicts;
static prov_store *calculations;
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
    unsigned char uuid[16];
    unsigned char hash[32];

    /* As in prov, UUIDs ascend and hashes scatter. */
    sqlite3_randomness(sizeof uuid, uuid);
    sqlite3_randomness(sizeof hash, hash);
    for (int i = 0; i < 4; i++)
        uuid[i] = (unsigned char)(number >> (24 - 8 * i));

    sqlite3_bind_blob(insert, 1, uuid, sizeof uuid, SQLITE_STATIC);
    sqlite3_bind_blob(insert, 2, hash, sizeof hash, SQLITE_STATIC);
    sqlite3_bind_int64(insert, 3, time(NULL) * 1000000);
    sqlite3_bind_text(insert, 4, dict_text(number), -1, SQLITE_STATIC);
    require(sqlite3_step(insert) == SQLITE_DONE, "the bare insert failed");
    require(sqlite3_reset(insert) == SQLITE_OK, "the bare insert failed");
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

/* Make an empty store, open its database with prov's own settings, and prepare `insert`. */
static sqlite3 *open_bare(void)
{
    static const char settings[] = "PRAGMA page_size = 2048;"
                                   "PRAGMA wal_autocheckpoint = 8000;"
                                   "PRAGMA journal_mode = WAL;"
                                   "PRAGMA synchronous = NORMAL";
    static const char insert_sql[] = "INSERT INTO node (uuid, hash, created, modified, attributes,"
                                     "                  kind, type, user, label, description)"
                                     " VALUES (?1, ?2, ?3, ?3, ?4, 1, 'data.dict', 1, '', '')";

    prov_store *empty;
    check(prov_store_open(&empty, "bare", NULL));
    prov_store_close(empty);

    sqlite3 *db;
    require(sqlite3_open("bare/prov.db", &db) == SQLITE_OK, "cannot open the bare database");
    require(sqlite3_exec(db, settings, NULL, NULL, NULL) == SQLITE_OK,
            "cannot set up the bare database");
    require(sqlite3_prepare_v2(db, insert_sql, -1, &insert, NULL) == SQLITE_OK,
            "cannot prepare the bare insert");
    return db;
}

static double microseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

/* One kind of work that is timed. */
typedef struct side {
    const char *name;
    void (*work)(int number);
    double times[ROUNDS]; /* of one write, in microseconds */
} side;

static void time_round(side *timed, int round)
{
    double start = microseconds();

    for (int i = 0; i < WRITES; i++)
        timed->work(round * WRITES + i);
    timed->times[round] = (microseconds() - start) / WRITES;
}

static int compare_doubles(const void *first, const void *second)
{
    double a = *(const double *)first;
    double b = *(const double *)second;

    if (a < b)
        return -1;
    return a > b ? 1 : 0;
}

static double median_seconds(side *timed)
{
    qsort(timed->times, ROUNDS, sizeof *timed->times, compare_doubles);
    return timed->times[ROUNDS / 2] / 1e6;
}

int main(void)
{
    /* "hit" repeats the calls that "miss" made just before it. */
    side sides[] = {
        {.name = "bare", .work = insert_row},
        {.name = "dict", .work = store_dict},
        {.name = "miss", .work = call_add},
        {.name = "hit", .work = call_add},
    };
    const size_t side_count = sizeof sides / sizeof *sides;

    sqlite3 *bare = open_bare();
    check(prov_store_open(&dicts, "dicts", NULL));
    check(prov_store_open(&calculations, "calculations", NULL));

    for (int round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < side_count; i++)
            time_round(&sides[i], round);
    }
    require(bodies_run == ROUNDS * WRITES, "the misses did not all run, or the hits did");

    for (size_t i = 0; i < side_count; i++)
        printf("%c\"%s\": %g", i == 0 ? '{' : ',', sides[i].name, median_seconds(&sides[i]));
    puts("}");

    sqlite3_finalize(insert);
    sqlite3_close(bare);
    prov_store_close(calculations);
    prov_store_close(dicts);
    return 0;
}
