/* sweep COMPUTER COUNT: squares each number below COUNT in a job of its own. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

#define JOBS_MAX 1000

static int new_job(prov_process **out, prov_store *store, const char *computer, size_t number)
{
    char param[32];
    snprintf(param, sizeof param, "i=%zu", number);

    prov_command square = {
        PROV_COMMAND_INIT,
        .computer = computer,
        .arguments = (const char *[]){"sh", "-c", "echo $(({{i}} * {{i}})) > out/{{i}}", NULL},
        .outputs = (const char *[]){"out/{{i}}", NULL},
        .params = (const char *[]){param, NULL},
    };
    return prov_command_new(out, store, &square);
}

int main(int argc, char **argv)
{
    static prov_process *jobs[JOBS_MAX];
    size_t count = argc == 3 ? strtoul(argv[2], NULL, 10) % JOBS_MAX : 0;
    prov_store *store = NULL;
    int rc;

    if ((rc = prov_store_open(&store, NULL, NULL)) < 0)
        goto done;
    for (size_t i = 0; i < count; i++) {
        if ((rc = new_job(&jobs[i], store, argv[1], i)) < 0)
            goto done;
    }
    rc = prov_process_run_all(jobs, count, 0, NULL);
done:
    if (rc < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    for (size_t i = 0; i < count; i++)
        prov_process_free(jobs[i]);
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
