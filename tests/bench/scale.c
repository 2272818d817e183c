/* scale [NODES]: looking up and storing among two million nodes, against among ten thousand; and a
 * hit whose hash has 100,000 clones, against one with few. The two stores take turns. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

enum {
    SMALL_NODES = 10000,
    LARGE_NODES = 2000000, /* unless the argument says otherwise */
    NODES_PER_CALL = 3,
    CALLS_PER_BATCH = 50000,
    CLONES = 100000,
    TURNS = 10,
    PER_TURN = 300,
    SCATTER = 104729, /* a prime, whose multiples spread the look-ups over a store */
    RATIO_MAX = 2,
    MEMORY_MAX_MIB = 64
};

typedef struct filled_store {
    prov_store *store;
    int64_t calls;
} filled_store;

typedef enum filling {
    DISTINCT_CALLS,
    ONE_CALL_REPEATED
} filling;

typedef void work_fn(const filled_store *filled, int64_t number);

static bool target_missed;

static void check(int rc)
{
    if (rc < 0) {
        fprintf(stderr, "%s\n", prov_error_message());
        exit(2);
    }
}

static int negate(prov_process *self, void *unused)
{
    (void)unused;
    int64_t x;
    int rc;

    if ((rc = prov_node_get_int(&x, prov_process_input(self, "x"), NULL)) < 0)
        return rc;
    return prov_process_set_output_int(self, "y", -x);
}

static prov_process *new_call(prov_store *store, int64_t x)
{
    static const prov_function function = {PROV_FUNCTION_INIT, .name = "negate", .run = negate,
                                           .cache_version = 1};
    prov_process *process;

    check(prov_process_new(&process, store, &function));
    check(prov_process_set_input_int(process, "x", x));
    return process;
}

static void call(prov_store *store, int64_t x, bool expect_hit)
{
    prov_process *process = new_call(store, x);

    check(prov_process_run(process, NULL));
    if (prov_process_was_hit(process) != expect_hit)
        check(prov_error_set(PROV_EFAILED, "expected a %s", expect_hit ? "hit" : "miss"));
    prov_process_free(process);
}

static filled_store fill(const char *path, int64_t calls, filling kind)
{
    prov_store *store;
    check(prov_store_open(&store, path, NULL));

    for (int64_t first = 0; first < calls; first += CALLS_PER_BATCH) {
        check(prov_store_begin(store));
        for (int64_t i = first; i < first + CALLS_PER_BATCH && i < calls; i++) {
            if (kind == DISTINCT_CALLS)
                call(store, i, false);
            else
                call(store, 0, i > 0);
        }
        check(prov_store_commit(store));
    }
    return (filled_store){.store = store, .calls = calls};
}

/* Read a file into the page cache: a disk's first read of each page is not what is measured. */
static void warm(const char *path)
{
    static char block[1 << 20];

    FILE *file = fopen(path, "rb");
    if (!file)
        return;
    while (fread(block, sizeof block, 1, file) == 1)
        continue;
    fclose(file);
}

static void look_up(const filled_store *filled, int64_t number)
{
    prov_process *process = new_call(filled->store, number * SCATTER % filled->calls);
    char *answer;

    check(prov_process_preview(&answer, process, NULL));
    if (!strstr(answer, "\"hit\":true"))
        check(prov_error_set(PROV_EFAILED, "expected a hit: %s", answer));
    prov_free(answer);
    prov_process_free(process);
}

static void store_one(const filled_store *filled, int64_t number)
{
    prov_node *node;

    check(prov_float_new(&node, filled->store, (double)number));
    check(prov_node_store(node));
    prov_node_free(node);
}

static void hit_again(const filled_store *filled, int64_t number)
{
    (void)number;
    call(filled->store, 0, true);
}

static double microseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

/* The mean time of `work` in one turn, in microseconds. */
static double time_turn(work_fn *work, const filled_store *filled, int64_t turn)
{
    double start = microseconds();

    for (int64_t i = 0; i < PER_TURN; i++)
        work(filled, turn * PER_TURN + i);
    return (microseconds() - start) / PER_TURN;
}

static void compare(const char *what, work_fn *work, const filled_store *small,
                    const filled_store *large)
{
    double small_mean = 0;
    double large_mean = 0;

    for (int64_t turn = 0; turn < TURNS; turn++) {
        small_mean += time_turn(work, small, turn) / TURNS;
        large_mean += time_turn(work, large, turn) / TURNS;
    }

    bool too_slow = large_mean > RATIO_MAX * small_mean;
    printf("%s: %.0f us against %.0f us, ratio %.2f (target: at most %d)%s\n", what, large_mean,
           small_mean, large_mean / small_mean, RATIO_MAX, too_slow ? " MISSED" : "");
    if (too_slow)
        target_missed = true;
}

static void report_memory(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);

    long peak_kib = usage.ru_maxrss;
    printf("MiB of memory, with four stores open: %ld (target: at most %d)\n", peak_kib / 1024,
           MEMORY_MAX_MIB);
    if (peak_kib > MEMORY_MAX_MIB * 1024L)
        target_missed = true;
}

int main(int argc, char **argv)
{
    int64_t nodes = argc > 1 ? strtol(argv[1], NULL, 10) : LARGE_NODES;
    filled_store small = fill("small", SMALL_NODES / NODES_PER_CALL, DISTINCT_CALLS);
    filled_store large = fill("large", nodes / NODES_PER_CALL, DISTINCT_CALLS);
    filled_store few_clones = fill("few", 1, ONE_CALL_REPEATED);
    filled_store many_clones = fill("many", CLONES, ONE_CALL_REPEATED);

    warm("large/prov.db");
    warm("small/prov.db");

    printf("%lld nodes against 10,000\n", (long long)nodes);
    compare("look-up", look_up, &small, &large);
    compare("store", store_one, &small, &large);
    compare("hit with 100,000 clones", hit_again, &few_clones, &many_clones);
    report_memory();

    prov_store_close(small.store);
    prov_store_close(large.store);
    prov_store_close(few_clones.store);
    prov_store_close(many_clones.store);
    return target_missed ? EXIT_FAILURE : EXIT_SUCCESS;
}
