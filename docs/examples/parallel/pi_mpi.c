/* One cached calculation over all the ranks of an MPI program. Rank 0 alone talks to prov. */
#include <mpi.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

#define STEPS 1000000

/* Every rank must call this, as it communicates. Rank 0 gets the result. */
static double integrate(int rank, int ranks)
{
    double part = 0;
    double whole = 0;

    printf("rank %d is computing\n", rank);
    for (int i = rank; i < STEPS; i += ranks) {
        double x = (i + 0.5) / STEPS;

        part += 4 / (1 + x * x) / STEPS;
    }
    MPI_Reduce(&part, &whole, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    return whole;
}

/* A failure of one rank must stop them all, or the others would wait for ever. */
static void check(int rc)
{
    if (rc < 0) {
        fprintf(stderr, "pi: %s\n", prov_error_message());
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
}

int main(int argc, char **argv)
{
    prov_store *store = NULL;
    prov_process *call = NULL;
    double pi = 0;
    int hit = 0;
    int rank;
    int ranks;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    /* 1. One rank asks. */
    if (rank == 0) {
        check(prov_store_open(&store, NULL, NULL));
        prov_call_new(&call, store, "pi");
        prov_process_set_input_int(call, "steps", STEPS);
        prov_process_set_input_int(call, "ranks", ranks);
        check(prov_process_begin(call, NULL));
        hit = prov_process_was_hit(call);
    }

    /* 2. All ranks compute, or skip, together. */
    MPI_Bcast(&hit, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (!hit)
        pi = integrate(rank, ranks);

    /* 3. The same rank records the result or reads it, and passes it on. */
    if (rank == 0) {
        if (!hit)
            prov_process_set_output_float(call, "pi", pi);
        check(prov_process_finish(call, 0, NULL));
        check(prov_node_get_float(&pi, prov_process_output(call, "pi"), NULL));
    }
    MPI_Bcast(&pi, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);

    printf("rank %d has %.6f (%s)\n", rank, pi, hit ? "cached" : "computed");
    prov_process_free(call);
    prov_store_close(store);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
