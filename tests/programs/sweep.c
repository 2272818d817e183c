/* sweep COMPUTER COUNT: squares each number below COUNT in a job of its own. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    static prov_process *jobs[1000];
    size_t count = argc == 3 ? strtoul(argv[2], NULL, 10) % 1000 : 0;
    prov_store *store;
    int rc = prov_store_open(&store, NULL, NULL);

    for (size_t i = 0; i < count && rc == PROV_OK; i++) {
        char value[32];
        prov_command square = {
            PROV_COMMAND_INIT, .computer = argv[1],
            .arguments = (const char *[]){"sh", "-c", "echo $(({{i}} * {{i}})) > out/{{i}}", NULL},
            .outputs = (const char *[]){"out/{{i}}", NULL},
            .params = (const char *[]){value, NULL}};

        snprintf(value, sizeof value, "i=%zu", i);
        rc = prov_command_new(&jobs[i], store, &square);
    }
    if (rc < 0 || (rc = prov_process_run_all(jobs, count, 0, NULL)) < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    for (size_t i = 0; i < count; i++)
        prov_process_free(jobs[i]);
    prov_store_close(store);
    return rc < 0;
}
