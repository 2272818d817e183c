/* Requests to one HTTP server, through libcurl.
 *
 * Proxies come from the environment. Redirections are not followed, so a token goes nowhere but to
 * the server that it is for. A server that is busy is asked again, after as long as it says. */
#ifndef PROV__REMOTE_HTTP_CLIENT_H
#define PROV__REMOTE_HTTP_CLIENT_H

#include <prov/json.h>
#include <prov/plugin.h>

#include "remote/libcurl.h"

enum {
    HTTP_OK = 200,
    HTTP_FIRST_REDIRECTION = 300,
    HTTP_FIRST_CLIENT_ERROR = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_PROXY_AUTHENTICATION_REQUIRED = 407,
    HTTP_CONFLICT = 409,
    HTTP_GONE = 410,
    HTTP_PRECONDITION_FAILED = 412,
    HTTP_CONTENT_TOO_LARGE = 413,
    HTTP_TOO_MANY_REQUESTS = 429,
    HTTP_FIRST_SERVER_ERROR = 500,
    HTTP_NOT_IMPLEMENTED = 501
};

typedef struct prov__http_client prov__http_client;

/* What sets one kind of server apart. */
typedef struct prov__http_dialect {
    /* Sets the options by which a request proves who makes it. */
    int (*authenticate)(CURL *handle, void *context);

    /* Fails if the start of an error page says more than its status does. It may be NULL. */
    int (*read_error_page)(const char *page, void *context);

    void *context;
    const char *advice; /* for a user whose access is refused */
} prov__http_dialect;

typedef struct prov__http_upload {
    const char *name;
    int64_t size;
    prov_read_fn *read;
    void *context;
    bool replace;
} prov__http_upload;

/* It keeps a reference to `settings`, and reads `timeout` and `ca_file` there. Close *out even
 * after a failure. */
int prov__http_open(prov__http_client **out, const char *url, json_t *settings,
                    prov__http_dialect dialect);

/* Accepts NULL. */
void prov__http_close(prov__http_client *client);

/* Adds a header to every request. Its value ends at its first line end. */
int prov__http_add_header(prov__http_client *client, const char *start, const char *value);

/* Whether each download gets a query that no cache has seen. */
void prov__http_bypass_caches(prov__http_client *client, bool bypass);

/* Does what a remote's `get` does. */
int prov__http_get(prov__http_client *client, prov_download *downloads, size_t count);

/* Does what a remote's `put` does. *status is the server's answer, or 0 if there was none. */
int prov__http_put(long *status, prov__http_client *client, const prov__http_upload *upload);

/* Asks a WebDAV server for a folder, whose name is empty or ends in a slash. It fails only if the
 * server does not answer: whether the folder is there shows at the next upload. */
int prov__http_make_folder(prov__http_client *client, const char *name);

#endif
