/* Finding a source in a store of a million nodes, against doing so in one of a thousand. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    NODES_PER_CALL = 3,
    CALLS_PER_BATCH = 10000,
    ROUNDS = 20000
};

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

static prov_process *call(prov_store *store, int64_t x)
{
    static const prov_function function = {PROV_FUNCTION_INIT, .name = "negate", .run = negate,
                                           .cache_version = 1};
    prov_process *process;

    check(prov_process_new(&process, store, &function));
    check(prov_process_set_input_int(process, "x", x));
    return process;
}

static prov_store *fill(const char *path, int64_t calls)
{
    prov_store *store;

    check(prov_store_open(&store, path, NULL));
    for (int64_t x = 0; x < calls;) {
        check(prov_store_begin(store));
        for (int i = 0; i < CALLS_PER_BATCH && x < calls; i++) {
            prov_process *process = call(store, x++);

            check(prov_process_run(process, NULL));
            prov_process_free(process);
        }
        check(prov_store_commit(store));
    }
    return store;
}

/* A preview finds the source and adds nothing, so each store keeps its size. */
static double look_up(prov_store *store, int64_t x)
{
    prov_process *process = call(store, x);
    struct timespec start, end;
    char *answer;

    clock_gettime(CLOCK_MONOTONIC, &start);
    check(prov_process_preview(&answer, process, NULL));
    clock_gettime(CLOCK_MONOTONIC, &end);
    if (!strstr(answer, "\"hit\":true"))
        check(prov_error_set(PROV_EFAILED, "expected a hit: %s", answer));
    prov_free(answer);
    prov_process_free(process);
    return (double)(end.tv_sec - start.tv_sec) * 1e6 + (double)(end.tv_nsec - start.tv_nsec) / 1e3;
}

int main(void)
{
    const int64_t calls[2] = {1000 / NODES_PER_CALL, 1000000 / NODES_PER_CALL};
    prov_store *stores[2] = {fill("small", calls[0]), fill("large", calls[1])};
    double total[2] = {0, 0};

    for (int64_t round = 0; round < ROUNDS; round++)
        for (int i = 0; i < 2; i++)
            total[i] += look_up(stores[i], round * 104729 % calls[i]);
    printf("look-up: %.0f us at a million nodes against %.0f us at a thousand, ratio %.2f (target: "
           "at most 2)\n",
           total[1] / ROUNDS, total[0] / ROUNDS, total[1] / total[0]);
    prov_store_close(stores[0]);
    prov_store_close(stores[1]);
    return total[1] > 2 * total[0];
}
