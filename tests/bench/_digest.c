/* _digest FILE: prints its digest. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: _digest FILE\n", stderr);
        return EXIT_FAILURE;
    }

    char digest[PROV_HASH_SIZE];
    prov_store *store;
    int rc = prov_store_open(&store, NULL, NULL);
    if (rc == PROV_OK)
        rc = prov_file_digest(digest, store, argv[1]);

    puts(rc < 0 ? prov_error_message() : digest);
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
