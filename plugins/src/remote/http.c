/* A remote cache on any server that takes GET and PUT. libcurl is loaded when the first is opened.
 */
#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>
#include <dlfcn.h>
#include <prov/json.h>
#include <prov/text.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "builtin.h"
#include "timeout.h"

#define LANES 8

/* clang-format off */
#define FUNCTIONS(X) \
    X(global_init) X(easy_init) X(easy_cleanup) X(easy_reset) X(easy_setopt) X(easy_getinfo) \
    X(easy_strerror) X(slist_append) X(slist_free_all) X(multi_init) X(multi_cleanup) \
    X(multi_add_handle) X(multi_remove_handle) X(multi_perform) X(multi_wait) \
    X(multi_info_read)
/* clang-format on */
#define POINTER(name) __typeof__(curl_##name) *(name);

static struct {
    FUNCTIONS(POINTER)
} curl;
static bool loaded;

typedef struct lane {
    CURL *handle;
    bool busy;
    int rc; /* of a callback */
    prov_download *download;
    prov_read_fn *read;
    void *context;
    int64_t offset;
    char error[CURL_ERROR_SIZE];
} lane;

typedef struct server {
    json_t *settings;
    char *url;
    struct curl_slist *headers[2]; /* the second forbids replacing */
    CURLM *multi;
    lane lanes[LANES];
} server;

static void load(void)
{
    void *library = dlopen("libcurl.so.4", RTLD_NOW | RTLD_LOCAL), *function;

    library = library ? library : dlopen("libcurl-gnutls.so.4", RTLD_NOW | RTLD_LOCAL);
    loaded = library != NULL;
#define FIND(name)                                                                                 \
    loaded = loaded && (function = dlsym(library, "curl_" #name)) &&                               \
             memcpy(&curl.name, &function, sizeof function);
    FUNCTIONS(FIND)
    loaded = loaded && curl.global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
}

static int no_memory(void)
{
    return prov_error_set(PROV_ENOMEM, "out of memory");
}

static const char *setting(const server *s, const char *key)
{
    return json_string_value(json_object_get(s->settings, key));
}

static int add_header(struct curl_slist **list, const char *line)
{
    struct curl_slist *longer = curl.slist_append(*list, line);

    *list = longer ? longer : *list;
    return longer ? PROV_OK : no_memory();
}

/* No message shows the token, nor any part of it. */
static int add_token(server *s)
{
    const char *variable = setting(s, "token_env"), *token = variable ? getenv(variable) : NULL;
    char *text = NULL, *header = NULL;
    int rc = setting(s, "token_file") ? prov_text_read(&text, setting(s, "token_file")) : PROV_OK;

    token = text ? text : token;
    if (rc == PROV_OK && variable && !(token && *token))
        rc = prov_error_set(PROV_EIO, "its token is to be in $%s, which is not set", variable);
    if (rc == PROV_OK && token &&
        asprintf(&header, "Authorization: Bearer %.*s", (int)strcspn(token, "\r\n"), token) < 0)
        header = NULL, rc = no_memory();
    for (int i = 0; i < 2 && header && rc == PROV_OK; i++)
        rc = add_header(&s->headers[i], header);
    prov_free(text);
    free(header);
    return rc < 0 && rc != PROV_ENOMEM ? PROV_EIO : rc;
}

static void close_server(void *connection)
{
    server *s = connection;

    for (size_t i = 0; i < LANES; i++)
        curl.easy_cleanup(s->lanes[i].handle);
    curl.multi_cleanup(s->multi);
    curl.slist_free_all(s->headers[0]);
    curl.slist_free_all(s->headers[1]);
    json_decref(s->settings);
    free(s->url);
    free(s);
}

static int open_server(void **connection, const char *url, const char *settings)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    server *s;
    int rc;

    pthread_once(&once, load);
    if (!loaded)
        return prov_error_set(PROV_EUNSUPPORTED,
                              "HTTP needs libcurl.so.4, which cannot be loaded; install it");
    if (!(*connection = s = calloc(1, sizeof *s)) ||
        !(s->url = strndup(url, strlen(url) - (url[strlen(url) - 1] == '/'))) ||
        !(s->multi = curl.multi_init()))
        return no_memory();
    return (rc = prov_json_parse(&s->settings, settings, "its settings")) < 0 ||
                   (rc = add_token(s)) < 0
               ? rc
               : add_header(&s->headers[1], "If-None-Match: *");
}

/* ---- Requests ---- */

static long status_of(const lane *l)
{
    long status = 0;

    curl.easy_getinfo(l->handle, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

/* The page that comes with any other answer is dropped, and is not read for ever. */
static size_t receive(char *bytes, size_t size, size_t count, void *context)
{
    lane *l = context;

    if (!l->download || !l->download->write || status_of(l) != 200)
        return (l->offset += (int64_t)(size * count)) < INT64_C(1) << 20 || !l->download
                   ? size * count
                   : 0;
    return (l->rc = l->download->write(bytes, size * count, l->download->context)) == PROV_OK
               ? size * count
               : 0;
}

static size_t supply(char *bytes, size_t size, size_t count, void *context)
{
    lane *l = context;
    size_t got = 0;

    l->rc = l->read(&got, bytes, size * count, l->offset, l->context);
    l->offset += (int64_t)got;
    return l->rc < 0 ? CURL_READFUNC_ABORT : got;
}

static int seek(void *context, curl_off_t offset, int origin)
{
    ((lane *)context)->offset = offset;
    return origin == SEEK_SET ? CURL_SEEKFUNC_OK : CURL_SEEKFUNC_CANTSEEK;
}

/* Proxies come from the environment. Redirections are not followed, so a token goes nowhere else.
 */
static int prepare(lane *l, const server *s, const char *name, long patience)
{
    long timeout = prov__remote_timeout(s->settings); /* to connect, and for any pause */
    char *url;
    CURL *h;

    *l = (lane){.handle = l->handle ? l->handle : curl.easy_init()};
    if (!(h = l->handle) || asprintf(&url, "%s/%s", s->url, name) < 0)
        return no_memory();
    curl.easy_reset(h);
    curl.easy_setopt(h, CURLOPT_URL, url);
    free(url);
    curl.easy_setopt(h, CURLOPT_PRIVATE, l);
    curl.easy_setopt(h, CURLOPT_ERRORBUFFER, l->error);
    curl.easy_setopt(h, CURLOPT_NOSIGNAL, 1L);
    curl.easy_setopt(h, CURLOPT_USERAGENT, "prov/" PROV_VERSION);
    curl.easy_setopt(h, CURLOPT_NETRC, (long)CURL_NETRC_OPTIONAL);
    curl.easy_setopt(h, CURLOPT_HTTPHEADER, s->headers[0]);
    curl.easy_setopt(h, CURLOPT_CONNECTTIMEOUT, timeout);
    curl.easy_setopt(h, CURLOPT_LOW_SPEED_LIMIT, 1000L);
    curl.easy_setopt(h, CURLOPT_LOW_SPEED_TIME, timeout * patience);
    curl.easy_setopt(h, CURLOPT_BUFFERSIZE, 524288L);
    curl.easy_setopt(h, CURLOPT_WRITEFUNCTION, receive);
    curl.easy_setopt(h, CURLOPT_WRITEDATA, l);
    if (setting(s, "ca_file"))
        curl.easy_setopt(h, CURLOPT_CAINFO, setting(s, "ca_file"));
    return PROV_OK;
}

static int judge(lane *l, CURLcode code)
{
    const char *detail = *l->error ? l->error : curl.easy_strerror(code);
    long status = status_of(l);
    curl_off_t length = 0;

    if (l->rc < 0)
        return l->rc;
    if (code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE)
        return prov_error_set(
            PROV_EIO,
            "its certificate cannot be verified (%s); name its authority's with --ca-file", detail);
    if (status == 401 || status == 403 || status == 407)
        return prov_error_set(
            PROV_EIO, "access was refused (HTTP %ld); check the token, or your ~/.netrc", status);
    if (code != CURLE_OK && status < 300)
        return prov_error_set(PROV_EUNREACHABLE, "it does not answer (%s)", detail);
    if (l->download && (status == 200 || status == 404 || status == 410)) {
        curl.easy_getinfo(l->handle, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
        l->download->size = status != 200 ? -1 : length < 0 ? 0 : length;
        return PROV_OK;
    }
    if (!l->download && (status / 100 == 2 || status == 412))
        return status == 412 ? prov_error_set(PROV_EEXISTS, "that object is there already")
                             : PROV_OK;
    return prov_error_set(status >= 500 ? PROV_EUNREACHABLE : PROV_EIO,
                          "it answered %s with HTTP %ld%s", l->download ? "GET" : "PUT", status,
                          status / 100 == 3 ? "; give the URL that it redirects to"
                          : status == 413   ? "; raise its limit on the size of uploads"
                                            : "");
}

static int launch(server *s, lane *l)
{
    return (l->busy = curl.multi_add_handle(s->multi, l->handle) == CURLM_OK) ? PROV_OK
                                                                              : no_memory();
}

/* Waits until a request has ended, and frees its lane. */
static int finish_one(server *s)
{
    for (int count;; curl.multi_wait(s->multi, NULL, 0, 200, NULL)) {
        CURLMsg *message;
        CURLcode code;
        lane *l;

        if (curl.multi_perform(s->multi, &count) != CURLM_OK)
            return no_memory();
        if (!(message = curl.multi_info_read(s->multi, &count)))
            continue;
        code = message->data.result;
        curl.easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &l);
        curl.multi_remove_handle(s->multi, l->handle);
        l->busy = false;
        return judge(l, code);
    }
}

static int get(void *connection, prov_download *downloads, size_t count)
{
    server *s = connection;
    int rc = PROV_OK;

    for (size_t started = 0, ended = 0; ended < count && rc == PROV_OK; ended++) {
        for (lane *l = s->lanes; l < s->lanes + LANES && started < count && rc == PROV_OK; l++)
            if (!l->busy && (rc = prepare(l, s, downloads[started].name, 1)) == PROV_OK) {
                l->download = &downloads[started++];
                curl.easy_setopt(l->handle, CURLOPT_NOBODY, (long)!l->download->write);
                rc = launch(s, l);
            }
        rc = rc < 0 ? rc : finish_one(s);
    }
    for (lane *l = s->lanes; l < s->lanes + LANES; l->busy = false, l++)
        if (l->busy)
            curl.multi_remove_handle(s->multi, l->handle);
    return rc;
}

/* Nobody waits for an upload, and a server may take a while to put a large one away. */
static int put(void *connection, const char *name, int64_t size, prov_read_fn *read, void *context,
               bool replace)
{
    server *s = connection;
    lane *l = s->lanes;
    int rc = prepare(l, s, name, 1 + (long)(size >> 26));

    if (rc < 0)
        return rc;
    l->read = read;
    l->context = context;
    curl.easy_setopt(l->handle, CURLOPT_UPLOAD, 1L);
    curl.easy_setopt(l->handle, CURLOPT_INFILESIZE_LARGE, (curl_off_t)size);
    curl.easy_setopt(l->handle, CURLOPT_HTTPHEADER, s->headers[!replace]);
    curl.easy_setopt(l->handle, CURLOPT_READFUNCTION, supply);
    curl.easy_setopt(l->handle, CURLOPT_READDATA, l);
    curl.easy_setopt(l->handle, CURLOPT_SEEKFUNCTION, seek);
    curl.easy_setopt(l->handle, CURLOPT_SEEKDATA, l);
    return (rc = launch(s, l)) < 0 ? rc : finish_one(s);
}

const prov_remote_type prov__http = {
    PROV_REMOTE_TYPE("http", "A cache on a server that takes GET and PUT"),
    open_server,
    close_server,
    get,
    put,
    NULL,
    NULL};
const prov_remote_type prov__https = {PROV_REMOTE_TYPE("https", "The same, over TLS"),
                                      open_server,
                                      close_server,
                                      get,
                                      put,
                                      NULL,
                                      NULL};
