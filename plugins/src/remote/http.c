#include "remote/http.h"

#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "remote/http_client.h"
#include "support/failure.h"

typedef struct web_server {
    prov__http_client *client;
    char *last_written; /* the name of the latest object that an upload has made or found there */
} web_server;

/* ---- Opening and closing ---- */

static int use_netrc(CURL *handle, void *unused)
{
    (void)unused;
    prov__curl.easy_setopt(handle, CURLOPT_NETRC, (long)CURL_NETRC_OPTIONAL);
    return PROV_OK;
}

/* A token file wins over a variable. No message shows the token, nor any part of it. */
static int add_token(prov__http_client *client, const json_t *settings)
{
    const char *variable = json_string_value(json_object_get(settings, "token_env"));
    const char *path = json_string_value(json_object_get(settings, "token_file"));
    const char *token = variable ? getenv(variable) : NULL;
    char *file_text = NULL;
    int rc = PROV_OK;

    if (path) {
        if ((rc = prov_text_read(&file_text, path)) < 0)
            return rc == PROV_ENOMEM ? PROV_ENOMEM : PROV_EIO;
        token = file_text;
    }

    if (variable && (!token || !*token))
        rc = prov_error_set(PROV_EIO, "its token is to be in $%s, which is not set", variable);
    else if (token)
        rc = prov__http_add_header(client, "Authorization: Bearer ", token);
    prov_free(file_text);
    return rc;
}

/* The engine closes the connection, also after a failure. */
static int open_server(void **connection, const char *url, const char *settings_text)
{
    const prov__http_dialect dialect = {
        .authenticate = use_netrc,
        .advice = "check the token, or your ~/.netrc",
    };
    json_t *settings;
    int rc;

    web_server *server = calloc(1, sizeof *server);
    *connection = server;
    if (!server)
        return prov__out_of_memory();

    if ((rc = prov_json_parse(&settings, settings_text, "its settings")) < 0)
        return rc;
    rc = prov__http_open(&server->client, url, settings, dialect);
    if (rc == PROV_OK)
        rc = add_token(server->client, settings);
    json_decref(settings);
    return rc;
}

static void close_server(void *connection)
{
    web_server *server = connection;

    prov__http_close(server->client);
    free(server->last_written);
    free(server);
}

/* ---- Downloading ---- */

/* Some caches keep a 404 whatever the request says. One gives itself away by denying an object that
 * was just written, and is bypassed from then on. */
static int get_objects(void *connection, prov_download *downloads, size_t count)
{
    web_server *server = connection;
    int rc = prov__http_get(server->client, downloads, count);

    if (rc < 0 || count != 1 || downloads->size >= 0)
        return rc;
    if (!server->last_written || strcmp(downloads->name, server->last_written) != 0)
        return PROV_OK;

    prov__http_bypass_caches(server->client, true);
    rc = prov__http_get(server->client, downloads, 1);
    prov__http_bypass_caches(server->client, rc == PROV_OK && downloads->size >= 0);
    return rc;
}

/* ---- Uploading ---- */

/* From the remote's own folder down. */
static int make_folders_above(prov__http_client *client, const char *name)
{
    int rc = prov__http_make_folder(client, "");

    for (const char *slash = strchr(name, '/'); slash && rc == PROV_OK;
         slash = strchr(slash + 1, '/')) {
        char *folder = strndup(name, (size_t)(slash + 1 - name));

        rc = folder ? prov__http_make_folder(client, folder) : prov__out_of_memory();
        free(folder);
    }
    return rc;
}

/* WebDAV says 409 if an object's folder is missing. Some servers say one of the others. */
static bool may_lack_folder(long status)
{
    return status == HTTP_CONFLICT || status == HTTP_NOT_FOUND || status == HTTP_FORBIDDEN;
}

static int put_object(void *connection, const char *name, int64_t size, prov_read_fn *read,
                      void *context, bool replace)
{
    const prov__http_upload upload = {
        .name = name,
        .size = size,
        .read = read,
        .context = context,
        .replace = replace,
    };
    web_server *server = connection;
    long status;

    free(server->last_written);
    server->last_written = strdup(name);
    if (!server->last_written)
        return prov__out_of_memory();

    int rc = prov__http_put(&status, server->client, &upload);
    if (!may_lack_folder(status))
        return rc;
    if ((rc = make_folders_above(server->client, name)) < 0)
        return rc;
    return prov__http_put(&status, server->client, &upload);
}

/* Plain HTTP has no way to list objects, so these can neither list nor remove. */
const prov_remote_type prov__http = {
    PROV_REMOTE_TYPE("http", "A cache on a server that takes GET and PUT"),
    .open = open_server,
    .close = close_server,
    .get = get_objects,
    .put = put_object,
};

const prov_remote_type prov__https = {
    PROV_REMOTE_TYPE("https", "The same, over TLS"),
    .open = open_server,
    .close = close_server,
    .get = get_objects,
    .put = put_object,
};
