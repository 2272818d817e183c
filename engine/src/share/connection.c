#include "share/connection.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "db/db.h"
#include "node/handle.h"
#include "process/registry.h"
#include "share/layout.h"
#include "share/objects.h"
#include "share/remote_table.h"

#define SCHEME_SIZE 64

const char *prov__url_scheme_end(const char *url)
{
    return url[0] == '/' ? NULL : strstr(url, "://");
}

int prov__remote_type_find(const prov_remote_type **out, const char *url)
{
    const char *scheme_end = prov__url_scheme_end(url);
    char scheme[SCHEME_SIZE] = "file";
    const prov__plugin *plugin;
    int rc;

    if (scheme_end)
        snprintf(scheme, sizeof scheme, "%.*s", (int)(scheme_end - url), url);
    if ((rc = prov__plugin_find(&plugin, PROV_PLUGIN_REMOTE, scheme)) < 0)
        return rc;
    *out = &plugin->remote;
    return PROV_OK;
}

/* A remote to which nothing has been written has no layout yet, and is accepted. */
static int check_layout(prov__remote *remote)
{
    prov__buffer text = {0};
    int rc = prov__object_read(&remote->has_layout, &text, remote, PROV__LAYOUT_OBJECT);
    long layout = text.size ? strtol(text.bytes, NULL, 10) : 0;

    prov__buffer_clear(&text);
    if (rc < 0 || !remote->has_layout)
        return rc;

    if (layout > PROV__LAYOUT)
        return prov__fail(PROV_EVERSION,
                          "it has layout %ld, newer than layout %d that prov " PROV_VERSION
                          " knows; upgrade prov",
                          layout, PROV__LAYOUT);
    if (layout != PROV__LAYOUT)
        return prov__fail(PROV_ECORRUPT, "it answers, but not as a prov cache; check its URL");
    return PROV_OK;
}

static int connect_to_row(prov__remote *remote, const prov__rows *row)
{
    const char *name = prov__column_text(row, 0);
    const char *url = prov__column_text(row, 1);
    const char *settings = prov__column_text(row, 2);
    int rc;

    if ((rc = prov__string_set(&remote->name, name)) < 0)
        return rc;
    if ((rc = prov__remote_type_find(&remote->type, url)) < 0)
        return rc;
    return remote->type->open(&remote->connection, url, settings);
}

int prov__remote_open(prov__remote *out, prov_store *store, int64_t id)
{
    prov__rows rows =
        prov__query(PROV__DB(store), "SELECT name, url, settings FROM remote WHERE id = ?1",
                    PROV__ARGS(arg_int(id)));
    bool found = prov__rows_next(&rows);
    int rc = PROV_OK;

    *out = (prov__remote){.store = store, .id = id};
    if (found)
        rc = connect_to_row(out, &rows);
    if ((rc = prov__rows_finish(&rows, rc)) < 0)
        return rc;
    if (!found)
        return prov__fail(PROV_ENOTFOUND, "a remote has just been removed");

    return check_layout(out);
}

int prov__remote_open_named(prov__remote *out, prov_store *store, const char *name)
{
    int64_t id;
    int rc;

    if ((rc = prov__remote_find(&id, store, name)) < 0)
        return rc;
    return prov__remote_open(out, store, id);
}

void prov__remote_close(prov__remote *remote)
{
    if (remote->connection)
        remote->type->close(remote->connection);
    free(remote->name);
    *remote = (prov__remote){0};
}

int prov__remote_blame(const prov__remote *remote, int rc)
{
    if (rc >= 0 || rc == PROV_ENOMEM || !remote->name)
        return rc;
    return prov__fail(rc, "the remote '%s': %s", remote->name, prov_error_message());
}
