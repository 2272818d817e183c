/* steady NAME COUNT: calls a function that makes a file, which is large every other time, and
 * prints the UUID of each call that was acknowledged. Every third call is one that all writers
 * share. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t fill(char bytes[70000], const char *key)
{
    size_t length = strlen(key), size = key[length - 1] % 2 ? 70000 : 700;

    for (size_t i = 0; i < size; i++)
        bytes[i] = key[i % length];
    return size;
}

static int make_file(prov_process *self, void *key)
{
    static char bytes[70000];
    prov_node *file;
    int rc = prov_file_new_bytes(&file, prov_process_store(self), "made", bytes, fill(bytes, key));

    rc = rc < 0 ? rc : prov_process_set_output(self, "file", file);
    prov_node_free(file);
    return rc;
}

static int call(prov_store *store, char *key)
{
    static const prov_function function = {PROV_FUNCTION_INIT, .name = "steady", .run = make_file,
                                           .cache_version = 1};
    static char expected[70000];
    prov_process *process;
    char *bytes = NULL;
    size_t size;
    int rc;

    if ((rc = prov_process_new(&process, store, &function)) == PROV_OK &&
        (rc = prov_process_set_input_str(process, "key", key)) == PROV_OK &&
        (rc = prov_process_run(process, key)) == PROV_OK) {
        puts(prov_node_uuid(prov_process_node(process)));
        fflush(stdout);
        /* A collector may have freed it already. */
        if ((rc = prov_node_read(&bytes, &size, prov_process_output(process, "file"), NULL)) ==
            PROV_ENOTFOUND)
            rc = PROV_OK;
        else if (rc == PROV_OK &&
                 (size != fill(expected, key) || memcmp(bytes, expected, size) != 0))
            rc = prov_error_set(PROV_EFAILED, "'%s' was served the wrong bytes", key);
    }
    prov_free(bytes);
    prov_process_free(process);
    return rc;
}

int main(int argc, char **argv)
{
    long count = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    prov_store *store;
    char key[256];
    int rc = prov_store_open(&store, NULL, NULL);

    for (long i = 0; i < count && rc == PROV_OK; i++) {
        snprintf(key, sizeof key, "%s %ld", i % 3 ? argv[1] : "all", i);
        rc = call(store, key);
    }
    if (rc < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_store_close(store);
    return rc < 0;
}
