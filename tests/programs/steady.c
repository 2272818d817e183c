/* steady NAME COUNT: calls a function that makes a file, which is large every other time, and
 * prints the UUID of each call that was acknowledged. Every third call is one that all writers
 * share. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SMALL_SIZE 700
#define LARGE_SIZE 70000

/* Write the contents of the file for `key`, which ends in a digit, and return their size. */
static size_t fill(char bytes[LARGE_SIZE], const char *key)
{
    size_t length = strlen(key);
    bool is_odd = key[length - 1] % 2 != 0;
    size_t size = is_odd ? LARGE_SIZE : SMALL_SIZE;

    for (size_t i = 0; i < size; i++)
        bytes[i] = key[i % length];
    return size;
}

static int make_file(prov_process *self, void *key)
{
    static char bytes[LARGE_SIZE];
    size_t size = fill(bytes, key);
    prov_node *file;
    int rc;

    if ((rc = prov_file_new_bytes(&file, prov_process_store(self), "made", bytes, size)) < 0)
        return rc;
    rc = prov_process_set_output(self, "file", file);
    prov_node_free(file);
    return rc;
}

static int check_file(prov_node *file, const char *key)
{
    static char expected[LARGE_SIZE];
    char *bytes;
    size_t size;

    int rc = prov_node_read(&bytes, &size, file, NULL);
    if (rc == PROV_ENOTFOUND)
        return PROV_OK; /* 'prov gc' may have freed it already */
    if (rc < 0)
        return rc;

    size_t expected_size = fill(expected, key);
    if (size != expected_size || memcmp(bytes, expected, size) != 0)
        rc = prov_error_set(PROV_EFAILED, "'%s' was served the wrong bytes", key);
    prov_free(bytes);
    return rc;
}

static int call(prov_store *store, char *key)
{
    static const prov_function function = {PROV_FUNCTION_INIT, .name = "steady", .run = make_file,
                                           .cache_version = 1};
    prov_process *process = NULL;
    int rc;

    if ((rc = prov_process_new(&process, store, &function)) < 0)
        goto done;
    if ((rc = prov_process_set_input_str(process, "key", key)) < 0)
        goto done;
    if ((rc = prov_process_run(process, key)) < 0)
        goto done;

    puts(prov_node_uuid(prov_process_node(process)));
    fflush(stdout);
    rc = check_file(prov_process_output(process, "file"), key);
done:
    prov_process_free(process);
    return rc;
}

int main(int argc, char **argv)
{
    long count = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    prov_store *store;

    int rc = prov_store_open(&store, NULL, NULL);
    for (long i = 0; rc == PROV_OK && i < count; i++) {
        bool shared = i % 3 == 0;
        char key[256];

        snprintf(key, sizeof key, "%s %ld", shared ? "all" : argv[1], i);
        rc = call(store, key);
    }

    if (rc < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
