/* Adding, removing and listing the remotes of a store. */
#include <prov/remote.h>
#include <stdlib.h>
#include <string.h>

#include "base/arguments.h"
#include "base/error.h"
#include "base/strings.h"
#include "db/row_values.h"
#include "file/folders.h"
#include "file/path.h"
#include "node/create.h"
#include "node/handle.h"
#include "share/connection.h"
#include "share/pool.h"
#include "share/remote_table.h"
#include "value/json_print.h"
#include "value/value.h"

/* `address` is what follows the scheme of a URL. */
static bool may_hold_secret(const char *address)
{
    size_t host_length = strcspn(address, "/");

    return memchr(address, '@', host_length) || strpbrk(address, "?#");
}

static int check_settings(const char *text)
{
    json_t *settings = NULL;
    int rc = prov_json_parse(&settings, text, "the remote's settings");
    const char *endpoint = json_string_value(json_object_get(settings, "endpoint"));

    if (rc == PROV_OK && !json_is_object(settings))
        rc = prov__fail(PROV_EINVAL, "a remote's settings are a JSON object");
    if (rc == PROV_OK && endpoint && strpbrk(endpoint, "@?#"))
        rc = prov__fail(PROV_EINVAL, "a remote's endpoint is stored, so it cannot hold a password "
                                     "or a query; use ~/.aws/credentials");
    json_decref(settings);
    return rc;
}

/* The URL to store. A folder is kept by its absolute path, and is made if it takes uploads. */
static int prepare_url(char **out, const char *url, bool upload)
{
    const char *scheme_end = prov__url_scheme_end(url);
    const char *address = scheme_end ? scheme_end + strlen("://") : url;
    int rc;

    /* A secret key may hold slashes. */
    if (prov__starts_with(url, "s3://") && strpbrk(address, ":@"))
        return prov__fail(PROV_EINVAL, "write s3://BUCKET or s3://BUCKET/PREFIX; keys go into "
                                       "~/.aws/credentials, and a server after --endpoint");
    if (scheme_end && may_hold_secret(address))
        return prov__fail(PROV_EINVAL, "a remote's URL is stored, so it cannot hold a password or "
                                       "a query; use ~/.netrc or --token-env");
    if (scheme_end && !prov__starts_with(url, "file://"))
        return prov__string_set(out, url);

    if ((rc = prov__path_absolute(out, NULL, address)) < 0)
        return rc;
    if (upload)
        return prov__make_folders(*out);
    return PROV_OK;
}

static int add_remote(prov_store *store, const char *name, const char *url,
                      const prov_remote_options *options)
{
    prov_remote_options given;
    const prov_remote_type *type;
    int rc;

    rc = prov__sized_copy(&given, sizeof given, options, sizeof given, "prov_remote_options");
    if (rc < 0)
        return rc;
    if ((rc = prov__flags_check(given.flags, PROV_REMOTE_UPLOAD, "prov_remote_options")) < 0)
        return rc;

    const char *settings = given.settings ? given.settings : "{}";
    if ((rc = prov__type_name_check(name, "a remote")) < 0)
        return rc;
    if ((rc = check_settings(settings)) < 0)
        return rc;
    if ((rc = prov__remote_type_find(&type, url)) < 0)
        return rc;

    bool upload = given.flags & PROV_REMOTE_UPLOAD;
    char *stored_url = NULL;

    rc = prepare_url(&stored_url, url, upload);
    if (rc == PROV_OK)
        rc = prov__remote_table_put(store, name, stored_url, upload, settings);
    free(stored_url);
    return rc;
}

int prov_remote_add(prov_store *store, const char *name, const char *url,
                    const prov_remote_options *options)
{
    if (!store || !name || !url || !*url)
        return prov__fail_null();

    int rc = add_remote(store, name, url, options);
    prov__pool_close(store);
    return rc;
}

int prov_remote_remove(prov_store *store, const char *name)
{
    int64_t id;
    int rc;

    if (!store || !name)
        return prov__fail_null();
    if ((rc = prov__remote_find(&id, store, name)) < 0)
        return rc;

    prov__pool_close(store);
    return prov__remote_table_remove(store, id);
}

/* Gives the columns of a listed remote their JSON types, and adds the results that wait for it. */
static int complete_row(json_t *row, prov_store *store)
{
    const char *name = json_string_value(json_object_get(row, "name"));
    const char *settings_text = json_string_value(json_object_get(row, "settings"));
    bool upload = json_integer_value(json_object_get(row, "upload")) != 0;
    json_t *settings;
    int rc;

    if ((rc = prov_json_parse(&settings, settings_text, "a remote")) < 0)
        return rc;
    if ((rc = prov__value_set(row, "settings", settings)) < 0)
        return rc;
    if ((rc = prov__value_set(row, "upload", json_boolean(upload))) < 0)
        return rc;

    json_t *unsent = json_array();
    if ((rc = prov__value_set(row, "unsent", unsent)) < 0)
        return rc;
    return prov__query_values(unsent, PROV__DB(store),
                              "SELECT node, error"
                              " FROM remote CROSS JOIN sharing ON remote = id AND unsent > 0"
                              " WHERE name = ?1",
                              PROV__ARGS(arg_text(name)));
}

int prov_remote_list(char **json, prov_store *store)
{
    if (!json || !store)
        return prov__fail_null();

    json_t *list = json_array();
    int rc = prov__query_values(list, PROV__DB(store),
                                "SELECT name, url, upload, settings FROM remote ORDER BY id", NULL);

    for (size_t i = 0; i < json_array_size(list) && rc == PROV_OK; i++)
        rc = complete_row(json_array_get(list, i), store);
    return prov__value_hand_over(json, list, rc);
}
