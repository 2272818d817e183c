/* _digest FILE: prints its digest. */
#include <prov/prov.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    char digest[PROV_HASH_SIZE];
    prov_store *store = NULL;
    int rc = argc == 2 ? prov_store_open(&store, NULL, NULL) : PROV_EINVAL;

    rc = rc < 0 ? rc : prov_file_digest(digest, store, argv[1]);
    puts(rc < 0 ? prov_error_message() : digest);
    prov_store_close(store);
    return rc < 0;
}
