/* Proxies come from the environment. Redirections are not followed, so a token goes nowhere but to
 * the server that it is for. */
#include "remote/http.h"

#include <prov/json.h>
#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "remote/libcurl.h"
#include "remote/timeout.h"
#include "support/failure.h"

/* How many downloads run side by side. */
#define REQUESTS_MAX 8

#define RECEIVE_BUFFER_BYTES 524288L
/* Below this many bytes a second, a server counts as silent. */
#define SPEED_MIN 1000L
/* An upload may pause for one more timeout for each of these that it holds. */
#define UPLOAD_BYTES_PER_TIMEOUT (INT64_C(64) << 20)
/* An error page is read only this far, as it might never end. */
#define ERROR_PAGE_MAX    (INT64_C(1) << 20)
#define WAIT_MILLISECONDS 200

enum {
    HTTP_OK = 200,
    HTTP_FIRST_REDIRECTION = 300,
    HTTP_FIRST_CLIENT_ERROR = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_PROXY_AUTHENTICATION_REQUIRED = 407,
    HTTP_GONE = 410,
    HTTP_PRECONDITION_FAILED = 412,
    HTTP_CONTENT_TOO_LARGE = 413,
    HTTP_FIRST_SERVER_ERROR = 500
};

/* The place for one request. Its handle is kept for the next. */
typedef struct http_request {
    CURL *handle;
    bool is_running;
    int callback_rc;
    char error[CURL_ERROR_SIZE];

    prov_download *download; /* NULL in an upload */
    int64_t dropped;         /* the bytes of the answer that nobody wanted */

    prov_read_fn *read; /* the source of an upload */
    void *context;
    int64_t offset;
} http_request;

typedef struct http_server {
    json_t *settings;
    char *url; /* without a closing slash */
    struct curl_slist *headers;
    struct curl_slist *create_only_headers; /* the same, and one that forbids replacing */
    CURLM *multi;
    http_request requests[REQUESTS_MAX];
} http_server;

/* ---- Opening and closing ---- */

static const char *setting(const http_server *server, const char *name)
{
    return json_string_value(json_object_get(server->settings, name));
}

static int add_header(struct curl_slist **headers, const char *line)
{
    struct curl_slist *longer = prov__curl.slist_append(*headers, line);

    if (!longer)
        return prov__out_of_memory();
    *headers = longer;
    return PROV_OK;
}

static int add_authorization(http_server *server, const char *token)
{
    int length = (int)strcspn(token, "\r\n");
    char *header;
    if (asprintf(&header, "Authorization: Bearer %.*s", length, token) < 0)
        return prov__out_of_memory();

    int rc = add_header(&server->headers, header);
    if (rc == PROV_OK)
        rc = add_header(&server->create_only_headers, header);
    free(header);
    return rc;
}

/* A token file wins over a variable. No message shows the token, nor any part of it. */
static int add_token(http_server *server)
{
    const char *variable = setting(server, "token_env");
    const char *path = setting(server, "token_file");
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
        rc = add_authorization(server, token);
    prov_free(file_text);
    return rc;
}

/* The engine closes the connection, also after a failure. */
static int open_server(void **connection, const char *url, const char *settings)
{
    int rc;

    if ((rc = prov__curl_load()) < 0)
        return rc;

    http_server *server = calloc(1, sizeof *server);
    *connection = server;
    if (!server)
        return prov__out_of_memory();

    size_t length = strlen(url);
    if (url[length - 1] == '/')
        length--;
    server->url = strndup(url, length);
    if (!server->url)
        return prov__out_of_memory();

    server->multi = prov__curl.multi_init();
    if (!server->multi)
        return prov__out_of_memory();

    if ((rc = prov_json_parse(&server->settings, settings, "its settings")) < 0)
        return rc;
    if ((rc = add_token(server)) < 0)
        return rc;
    return add_header(&server->create_only_headers, "If-None-Match: *");
}

static void close_server(void *connection)
{
    http_server *server = connection;

    for (size_t i = 0; i < REQUESTS_MAX; i++)
        prov__curl.easy_cleanup(server->requests[i].handle);
    prov__curl.multi_cleanup(server->multi);
    prov__curl.slist_free_all(server->headers);
    prov__curl.slist_free_all(server->create_only_headers);
    json_decref(server->settings);
    free(server->url);
    free(server);
}

/* ---- What libcurl calls ---- */

/* 0 until the server has answered. */
static long status_of(const http_request *request)
{
    long status = 0;

    prov__curl.easy_getinfo(request->handle, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

/* Returns how many bytes it took. Taking fewer than were given stops the request. */
static size_t receive(char *bytes, size_t item_size, size_t count, void *context)
{
    http_request *request = context;
    const prov_download *download = request->download;
    size_t size = item_size * count;

    if (!download)
        return size;

    bool is_object = download->write && status_of(request) == HTTP_OK;
    if (!is_object) {
        request->dropped += (int64_t)size;
        return request->dropped < ERROR_PAGE_MAX ? size : 0;
    }

    request->callback_rc = download->write(bytes, size, download->context);
    return request->callback_rc == PROV_OK ? size : 0;
}

static size_t supply(char *bytes, size_t item_size, size_t count, void *context)
{
    http_request *request = context;
    size_t got = 0;

    request->callback_rc =
        request->read(&got, bytes, item_size * count, request->offset, request->context);
    request->offset += (int64_t)got;
    return request->callback_rc < 0 ? CURL_READFUNC_ABORT : got;
}

/* libcurl rewinds an upload when it must send it again. */
static int seek(void *context, curl_off_t offset, int origin)
{
    http_request *request = context;

    request->offset = offset;
    return origin == SEEK_SET ? CURL_SEEKFUNC_OK : CURL_SEEKFUNC_CANTSEEK;
}

/* ---- Reading an answer ---- */

static const char *remedy_for(long status)
{
    if (status >= HTTP_FIRST_REDIRECTION && status < HTTP_FIRST_CLIENT_ERROR)
        return "; give the URL that it redirects to";
    if (status == HTTP_CONTENT_TOO_LARGE)
        return "; raise its limit on the size of uploads";
    return "";
}

static int unexpected_status(const char *method, long status)
{
    int code = status >= HTTP_FIRST_SERVER_ERROR ? PROV_EUNREACHABLE : PROV_EIO;

    return prov_error_set(code, "it answered %s with HTTP %ld%s", method, status,
                          remedy_for(status));
}

static int conclude_download(const http_request *request, long status)
{
    if (status == HTTP_NOT_FOUND || status == HTTP_GONE) {
        request->download->size = -1;
        return PROV_OK;
    }
    if (status != HTTP_OK)
        return unexpected_status("GET", status);

    curl_off_t length = 0; /* negative if the server gave none */
    prov__curl.easy_getinfo(request->handle, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    request->download->size = length < 0 ? 0 : length;
    return PROV_OK;
}

static int conclude_upload(long status)
{
    if (status == HTTP_PRECONDITION_FAILED)
        return prov_error_set(PROV_EEXISTS, "that object is there already");
    if (status < HTTP_OK || status >= HTTP_FIRST_REDIRECTION)
        return unexpected_status("PUT", status);
    return PROV_OK;
}

static int conclude(const http_request *request, CURLcode result)
{
    const char *detail = *request->error ? request->error : prov__curl.easy_strerror(result);
    long status = status_of(request);

    if (request->callback_rc < 0)
        return request->callback_rc;
    if (result == CURLE_PEER_FAILED_VERIFICATION || result == CURLE_SSL_CACERT_BADFILE)
        return prov_error_set(
            PROV_EIO,
            "its certificate cannot be verified (%s); name its authority's with --ca-file", detail);
    if (status == HTTP_UNAUTHORIZED || status == HTTP_FORBIDDEN ||
        status == HTTP_PROXY_AUTHENTICATION_REQUIRED)
        return prov_error_set(
            PROV_EIO, "access was refused (HTTP %ld); check the token, or your ~/.netrc", status);

    /* A status that tells of a failure holds even if its page was cut short. */
    if (result != CURLE_OK && status < HTTP_FIRST_REDIRECTION)
        return prov_error_set(PROV_EUNREACHABLE, "it does not answer (%s)", detail);

    if (request->download)
        return conclude_download(request, status);
    return conclude_upload(status);
}

/* ---- Making requests ---- */

/* Sets up what all requests have. The transfer may pause for `pause_timeouts` times the timeout. */
static int prepare(http_request *request, const http_server *server, const char *name,
                   long pause_timeouts)
{
    CURL *handle = request->handle;
    if (!handle)
        handle = prov__curl.easy_init();
    *request = (http_request){.handle = handle};

    char *url;
    if (!handle || asprintf(&url, "%s/%s", server->url, name) < 0)
        return prov__out_of_memory();
    prov__curl.easy_reset(handle);
    prov__curl.easy_setopt(handle, CURLOPT_URL, url);
    free(url);

    prov__curl.easy_setopt(handle, CURLOPT_PRIVATE, request);
    prov__curl.easy_setopt(handle, CURLOPT_ERRORBUFFER, request->error);
    prov__curl.easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    prov__curl.easy_setopt(handle, CURLOPT_USERAGENT, "prov/" PROV_VERSION);
    prov__curl.easy_setopt(handle, CURLOPT_NETRC, (long)CURL_NETRC_OPTIONAL);
    prov__curl.easy_setopt(handle, CURLOPT_HTTPHEADER, server->headers);

    long timeout = prov__remote_timeout(server->settings);
    prov__curl.easy_setopt(handle, CURLOPT_CONNECTTIMEOUT, timeout);
    prov__curl.easy_setopt(handle, CURLOPT_LOW_SPEED_LIMIT, SPEED_MIN);
    prov__curl.easy_setopt(handle, CURLOPT_LOW_SPEED_TIME, timeout * pause_timeouts);

    prov__curl.easy_setopt(handle, CURLOPT_BUFFERSIZE, RECEIVE_BUFFER_BYTES);
    prov__curl.easy_setopt(handle, CURLOPT_WRITEFUNCTION, receive);
    prov__curl.easy_setopt(handle, CURLOPT_WRITEDATA, request);

    const char *ca_file = setting(server, "ca_file");
    if (ca_file)
        prov__curl.easy_setopt(handle, CURLOPT_CAINFO, ca_file);
    return PROV_OK;
}

static int start(http_server *server, http_request *request)
{
    if (prov__curl.multi_add_handle(server->multi, request->handle) != CURLM_OK)
        return prov__out_of_memory();
    request->is_running = true;
    return PROV_OK;
}

static void stop(http_server *server, http_request *request)
{
    prov__curl.multi_remove_handle(server->multi, request->handle);
    request->is_running = false;
}

/* Drives all requests until one has ended, and returns the result of that one. */
static int finish_one(http_server *server)
{
    const CURLMsg *ending;

    for (;;) {
        int unused_count;

        if (prov__curl.multi_perform(server->multi, &unused_count) != CURLM_OK)
            return prov__out_of_memory();
        ending = prov__curl.multi_info_read(server->multi, &unused_count);
        if (ending)
            break;
        prov__curl.multi_wait(server->multi, NULL, 0, WAIT_MILLISECONDS, NULL);
    }

    /* The message does not outlive stop(). */
    CURLcode result = ending->data.result;
    http_request *request;
    prov__curl.easy_getinfo(ending->easy_handle, CURLINFO_PRIVATE, &request);
    stop(server, request);
    return conclude(request, result);
}

static int start_download(http_server *server, http_request *request, prov_download *download)
{
    int rc;

    if ((rc = prepare(request, server, download->name, 1)) < 0)
        return rc;
    request->download = download;

    long only_size_wanted = download->write ? 0L : 1L;
    prov__curl.easy_setopt(request->handle, CURLOPT_NOBODY, only_size_wanted);
    return start(server, request);
}

/* Each time a download ends, the next takes its place. Some still run after a failure. */
static int run_downloads(http_server *server, prov_download *downloads, size_t count)
{
    size_t started = 0;
    int rc;

    for (size_t ended = 0; ended < count; ended++) {
        for (size_t i = 0; i < REQUESTS_MAX && started < count; i++) {
            if (server->requests[i].is_running)
                continue;
            if ((rc = start_download(server, &server->requests[i], &downloads[started])) < 0)
                return rc;
            started++;
        }
        if ((rc = finish_one(server)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int get_objects(void *connection, prov_download *downloads, size_t count)
{
    http_server *server = connection;
    int rc = run_downloads(server, downloads, count);

    for (size_t i = 0; i < REQUESTS_MAX; i++)
        if (server->requests[i].is_running)
            stop(server, &server->requests[i]);
    return rc;
}

static int put_object(void *connection, const char *name, int64_t size, prov_read_fn *read,
                      void *context, bool replace)
{
    http_server *server = connection;
    http_request *request = &server->requests[0];
    int rc;

    /* Nobody waits for an upload, and a server may take a while to put a large one away. */
    long pause_timeouts = 1 + (long)(size / UPLOAD_BYTES_PER_TIMEOUT);
    if ((rc = prepare(request, server, name, pause_timeouts)) < 0)
        return rc;
    request->read = read;
    request->context = context;

    CURL *handle = request->handle;
    struct curl_slist *headers = replace ? server->headers : server->create_only_headers;
    prov__curl.easy_setopt(handle, CURLOPT_UPLOAD, 1L);
    prov__curl.easy_setopt(handle, CURLOPT_INFILESIZE_LARGE, (curl_off_t)size);
    prov__curl.easy_setopt(handle, CURLOPT_HTTPHEADER, headers);
    prov__curl.easy_setopt(handle, CURLOPT_READFUNCTION, supply);
    prov__curl.easy_setopt(handle, CURLOPT_READDATA, request);
    prov__curl.easy_setopt(handle, CURLOPT_SEEKFUNCTION, seek);
    prov__curl.easy_setopt(handle, CURLOPT_SEEKDATA, request);

    if ((rc = start(server, request)) < 0)
        return rc;
    return finish_one(server);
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
