/* scale [NODES]: looking up and storing among ten million nodes, against among ten thousand; and a
 * hit whose hash has 100,000 clones, against one with few. The two stores take turns. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

enum {
    NODES_PER_CALL = 3,
    CALLS_PER_BATCH = 50000,
    CLONES = 100000,
    TURNS = 10,
    PER_TURN = 300
};

typedef struct side {
    prov_store *store;
    int64_t calls;
} side;

static bool missed;

static void check(int rc)
{
    if (rc < 0) {
        fprintf(stderr, "%s\n", prov_error_message());
        exit(2);
    }
}

static int negate(prov_process *self, void *unused)
{
    int64_t x;
    int rc = prov_node_get_int(&x, prov_process_input(self, "x"), NULL);

    (void)unused;
    return rc < 0 ? rc : prov_process_set_output_int(self, "y", -x);
}

static prov_process *prepare(const side *s, int64_t x)
{
    static const prov_function function = {PROV_FUNCTION_INIT, .name = "negate", .run = negate,
                                           .cache_version = 1};
    prov_process *process;

    check(prov_process_new(&process, s->store, &function));
    check(prov_process_set_input_int(process, "x", x));
    return process;
}

static void call(const side *s, int64_t x, bool hit)
{
    prov_process *process = prepare(s, x);

    check(prov_process_run(process, NULL));
    if (prov_process_was_hit(process) != hit)
        check(prov_error_set(PROV_EFAILED, "expected a %s", hit ? "hit" : "miss"));
    prov_process_free(process);
}

static side fill(const char *path, int64_t calls, bool alike)
{
    side s = {.calls = calls};

    check(prov_store_open(&s.store, path, NULL));
    for (int64_t x = 0; x < calls;) {
        check(prov_store_begin(s.store));
        for (int i = 0; i < CALLS_PER_BATCH && x < calls; i++, x++)
            call(&s, alike ? 0 : x, alike && x > 0);
        check(prov_store_commit(s.store));
    }
    return s;
}

/* A disk's first read of each page is not what is measured. */
static void warm(const char *path)
{
    static char block[1 << 20];
    FILE *file = fopen(path, "rb");

    while (file && fread(block, sizeof block, 1, file) == 1)
        continue;
    if (file)
        fclose(file);
}

static void look_up(const side *s, int64_t number)
{
    prov_process *process = prepare(s, number * 104729 % s->calls);
    char *answer;

    check(prov_process_preview(&answer, process, NULL));
    if (!strstr(answer, "\"hit\":true"))
        check(prov_error_set(PROV_EFAILED, "expected a hit: %s", answer));
    prov_free(answer);
    prov_process_free(process);
}

static void store_one(const side *s, int64_t number)
{
    prov_node *node;

    check(prov_float_new(&node, s->store, (double)number));
    check(prov_node_store(node));
    prov_node_free(node);
}

static void hit_again(const side *s, int64_t number)
{
    (void)number;
    call(s, 0, true);
}

static double microseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static void compare(const char *what, void (*work)(const side *, int64_t), const side sides[2])
{
    double mean[2] = {0, 0};

    for (int64_t turn = 0; turn < TURNS; turn++)
        for (int i = 0; i < 2; i++) {
            double start = microseconds();

            for (int64_t j = 0; j < PER_TURN; j++)
                work(&sides[i], turn * PER_TURN + j);
            mean[i] += (microseconds() - start) / (TURNS * PER_TURN);
        }
    printf("%s: %.0f us against %.0f us, ratio %.2f (target: at most 2)%s\n", what, mean[1],
           mean[0], mean[1] / mean[0], mean[1] > 2 * mean[0] ? " MISSED" : "");
    missed |= mean[1] > 2 * mean[0];
}

int main(int argc, char **argv)
{
    int64_t nodes = argc > 1 ? strtol(argv[1], NULL, 10) : 10000000;
    side sizes[2] = {fill("small", 10000 / NODES_PER_CALL, false),
                     fill("large", nodes / NODES_PER_CALL, false)};
    side clones[2] = {fill("few", 1, true), fill("many", CLONES, true)};
    struct rusage usage;

    warm("large/prov.db");
    warm("small/prov.db");
    printf("%lld nodes against 10,000\n", (long long)nodes);
    compare("look-up", look_up, sizes);
    compare("store", store_one, sizes);
    compare("hit with 100,000 clones", hit_again, clones);
    getrusage(RUSAGE_SELF, &usage);
    printf("MiB of memory, with four stores open: %ld (target: at most 64)\n",
           usage.ru_maxrss / 1024);
    for (int i = 0; i < 2; i++) {
        prov_store_close(sizes[i].store);
        prov_store_close(clones[i].store);
    }
    return missed || usage.ru_maxrss > 64L * 1024;
}
