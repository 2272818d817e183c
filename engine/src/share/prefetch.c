#include "share/prefetch.h"

#include "base/strings.h"
#include "db/db.h"
#include "share/layout.h"
#include "share/manifest.h"
#include "share/objects.h"
#include "share/pool.h"
#include "share/remote_table.h"

/* Adds what a look-up reads after `object`, the first manifest of a hash: the next slot, and the
 * first withdrawal. */
static int add_next_names(prov__strings *names, const prov__buffer *object,
                          const prov__digest *hash)
{
    char name[PROV__OBJECT_NAME_SIZE];
    prov__manifest manifest = {0};
    int rc;

    if ((rc = prov__strings_add(names, prov__manifest_name(name, hash, 1))) < 0)
        return rc;

    if (prov__manifest_open(&manifest, object, hash) == PROV_OK) {
        prov__withdrawal_name(name, prov__manifest_uuid(&manifest), 0);
        rc = prov__strings_add(names, name);
    }
    prov__manifest_clear(&manifest);
    return rc;
}

static int list_next_names(prov__strings *names, prov__remote *remote, const prov__digest *hashes,
                           size_t count)
{
    prov__buffer object = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < count && rc == PROV_OK; i++) {
        char name[PROV__OBJECT_NAME_SIZE];
        bool found;

        rc = prov__object_read(&found, &object, remote, prov__manifest_name(name, &hashes[i], 0));
        if (rc == PROV_OK && found)
            rc = add_next_names(names, &object, &hashes[i]);
    }
    prov__buffer_clear(&object);

    /* A manifest that is too large ends the list, but is no failure of the remote. */
    return rc == PROV_ELIMIT ? PROV_OK : rc;
}

/* It takes two rounds, since a withdrawal is filed under a UUID that only the manifest gives. */
static void prefetch_from(prov__remote *remote, const prov__digest *hashes, size_t count)
{
    prov__strings first_names = {0};
    prov__strings next_names = {0};

    for (size_t i = 0; i < count; i++) {
        char name[PROV__OBJECT_NAME_SIZE];

        if (prov__strings_add(&first_names, prov__manifest_name(name, &hashes[i], 0)) < 0)
            goto done;
    }

    int rc = prov__objects_prefetch(remote, &first_names);
    if (rc == PROV_OK)
        rc = list_next_names(&next_names, remote, hashes, count);
    if (rc == PROV_OK)
        rc = prov__objects_prefetch(remote, &next_names);
    if (rc < 0)
        prov__pool_give_up(remote, rc);
done:
    prov__strings_clear(&first_names);
    prov__strings_clear(&next_names);
}

void prov__remotes_prefetch(prov_store *store, const prov__digest *hashes, size_t count)
{
    prov__ids remotes = {0};

    (void)prov__remotes_answering(&remotes, store);
    for (size_t i = 0; i < remotes.count; i++) {
        prov__remote *remote = prov__pool_connect(store, remotes.items[i]);

        if (remote)
            prefetch_from(remote, hashes, count);
    }
    prov__ids_clear(&remotes);
}
