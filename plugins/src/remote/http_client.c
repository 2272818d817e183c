#include "remote/http_client.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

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
#define PAGE_START_SIZE   1024
#define WAIT_MILLISECONDS 200

/* A busy server that does not say how long to wait gets a few short pauses, each twice the last.
 * One that does say is waited for until the pauses add up to so many timeouts. */
#define FIRST_PAUSE_MILLISECONDS 100
#define UNTOLD_RETRIES_MAX       4
#define PATIENCE_IN_TIMEOUTS     12

#define MILLISECONDS_PER_SECOND     1000
#define NANOSECONDS_PER_MILLISECOND 1000000

typedef enum request_state {
    REQUEST_IDLE,
    REQUEST_RUNNING,
    REQUEST_PAUSED /* it is to be made again */
} request_state;

/* The place for one request. Its handle is kept for the next. */
typedef struct http_request {
    CURL *handle;
    request_state state;
    int callback_rc;
    char error[CURL_ERROR_SIZE];

    int retries;
    int64_t paused;   /* for how many milliseconds so far */
    int64_t retry_at; /* by milliseconds_now() */

    prov_download *download;         /* NULL unless it is one */
    const prov__http_upload *upload; /* likewise */
    int64_t offset;                  /* in that */

    int64_t dropped;            /* the bytes of the answer that nobody wanted */
    char page[PAGE_START_SIZE]; /* the first of those */
} http_request;

struct prov__http_client {
    json_t *settings;
    prov__http_dialect dialect;
    char *url; /* without a closing slash */
    struct curl_slist *headers;
    struct curl_slist *create_only_headers; /* the same, and one that forbids replacing */
    bool bypasses_caches;
    bool has_said_not_found; /* so its 403 does not stand for that */
    CURLM *multi;
    http_request requests[REQUESTS_MAX];
};

/* ---- Opening and closing ---- */

static int append_header(struct curl_slist **headers, const char *line)
{
    struct curl_slist *longer = prov__curl.slist_append(*headers, line);

    if (!longer)
        return prov__out_of_memory();
    *headers = longer;
    return PROV_OK;
}

int prov__http_add_header(prov__http_client *client, const char *start, const char *value)
{
    char *header;
    if (asprintf(&header, "%s%.*s", start, (int)strcspn(value, "\r\n"), value) < 0)
        return prov__out_of_memory();

    int rc = append_header(&client->headers, header);
    if (rc == PROV_OK)
        rc = append_header(&client->create_only_headers, header);
    free(header);
    return rc;
}

int prov__http_open(prov__http_client **out, const char *url, json_t *settings,
                    prov__http_dialect dialect)
{
    int rc;

    *out = NULL;
    if ((rc = prov__curl_load()) < 0)
        return rc;

    prov__http_client *client = calloc(1, sizeof *client);
    *out = client;
    if (!client)
        return prov__out_of_memory();
    client->settings = json_incref(settings);
    client->dialect = dialect;

    size_t length = strlen(url);
    if (url[length - 1] == '/')
        length--;
    client->url = strndup(url, length);
    client->multi = prov__curl.multi_init();
    if (!client->url || !client->multi)
        return prov__out_of_memory();

    /* A cache on the way may remember that an object was missing, and so must ask again. S3 would
     * keep this header of an upload with the object, which does no harm. */
    if ((rc = prov__http_add_header(client, "Cache-Control: ", "no-cache")) < 0)
        return rc;
    return append_header(&client->create_only_headers, "If-None-Match: *");
}

void prov__http_close(prov__http_client *client)
{
    if (!client)
        return;

    for (size_t i = 0; i < REQUESTS_MAX; i++)
        prov__curl.easy_cleanup(client->requests[i].handle);
    prov__curl.multi_cleanup(client->multi);
    prov__curl.slist_free_all(client->headers);
    prov__curl.slist_free_all(client->create_only_headers);
    json_decref(client->settings);
    free(client->url);
    free(client);
}

void prov__http_bypass_caches(prov__http_client *client, bool bypass)
{
    client->bypasses_caches = bypass;
}

/* ---- What libcurl calls ---- */

/* 0 until the server has answered. */
static long status_of(const http_request *request)
{
    long status = 0;

    prov__curl.easy_getinfo(request->handle, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static void keep_start_of_page(http_request *request, const char *bytes, size_t size)
{
    size_t kept = strlen(request->page);
    size_t room = sizeof request->page - 1 - kept;
    size_t taken = size < room ? size : room;

    memcpy(request->page + kept, bytes, taken);
    request->page[kept + taken] = '\0';
}

/* Returns how many bytes it took. Taking fewer than were given stops the request. */
static size_t receive(char *bytes, size_t item_size, size_t count, void *context)
{
    http_request *request = context;
    const prov_download *download = request->download;
    size_t size = item_size * count;

    bool is_object = download && download->write && status_of(request) == HTTP_OK;
    if (!is_object) {
        keep_start_of_page(request, bytes, size);
        request->dropped += (int64_t)size;
        return request->dropped < ERROR_PAGE_MAX ? size : 0;
    }

    request->callback_rc = download->write(bytes, size, download->context);
    return request->callback_rc == PROV_OK ? size : 0;
}

static size_t supply(char *bytes, size_t item_size, size_t count, void *context)
{
    http_request *request = context;
    const prov__http_upload *upload = request->upload;
    size_t got = 0;

    request->callback_rc =
        upload->read(&got, bytes, item_size * count, request->offset, upload->context);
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

static bool is_busy(long status)
{
    return status == HTTP_TOO_MANY_REQUESTS ||
           (status >= HTTP_FIRST_SERVER_ERROR && status != HTTP_NOT_IMPLEMENTED);
}

static int unexpected_status(const prov__http_client *client, const char *method, long status)
{
    if (status == HTTP_UNAUTHORIZED || status == HTTP_FORBIDDEN ||
        status == HTTP_PROXY_AUTHENTICATION_REQUIRED)
        return prov_error_set(PROV_EIO, "access was refused (HTTP %ld); %s", status,
                              client->dialect.advice);

    return prov_error_set(is_busy(status) ? PROV_EUNREACHABLE : PROV_EIO,
                          "it answered %s with HTTP %ld%s", method, status, remedy_for(status));
}

/* A server that does not let a user list its objects may not admit that one is missing. */
static bool means_missing(prov__http_client *client, long status)
{
    if (status == HTTP_NOT_FOUND)
        client->has_said_not_found = true;
    if (status == HTTP_FORBIDDEN)
        return !client->has_said_not_found;
    return status == HTTP_NOT_FOUND || status == HTTP_GONE;
}

static int conclude_download(prov__http_client *client, const http_request *request, long status)
{
    if (means_missing(client, status)) {
        request->download->size = -1;
        return PROV_OK;
    }
    if (status != HTTP_OK)
        return unexpected_status(client, "GET", status);

    curl_off_t length = 0; /* negative if the server gave none */
    prov__curl.easy_getinfo(request->handle, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    request->download->size = length < 0 ? 0 : length;
    return PROV_OK;
}

static int conclude_upload(const prov__http_client *client, long status)
{
    if (status == HTTP_PRECONDITION_FAILED)
        return prov_error_set(PROV_EEXISTS, "that object is there already");
    if (status < HTTP_OK || status >= HTTP_FIRST_REDIRECTION)
        return unexpected_status(client, "PUT", status);
    return PROV_OK;
}

static int conclude(prov__http_client *client, const http_request *request, CURLcode result)
{
    const prov__http_dialect *dialect = &client->dialect;
    const char *detail = *request->error ? request->error : prov__curl.easy_strerror(result);
    long status = status_of(request);
    int rc;

    if (request->callback_rc < 0)
        return request->callback_rc;
    if (result == CURLE_PEER_FAILED_VERIFICATION || result == CURLE_SSL_CACERT_BADFILE)
        return prov_error_set(
            PROV_EIO,
            "its certificate cannot be verified (%s); name its authority's with --ca-file", detail);

    /* A status that tells of a failure holds even if its page was cut short. */
    if (result != CURLE_OK && status < HTTP_FIRST_REDIRECTION)
        return prov_error_set(PROV_EUNREACHABLE, "it does not answer (%s)", detail);

    if (dialect->read_error_page &&
        (rc = dialect->read_error_page(request->page, dialect->context)) < 0)
        return rc;

    if (request->download)
        return conclude_download(client, request, status);
    if (request->upload)
        return conclude_upload(client, status);
    return PROV_OK;
}

/* ---- Making requests ---- */

static struct timespec read_clock(clockid_t clock)
{
    struct timespec now = {0};

    clock_gettime(clock, &now);
    return now;
}

static int64_t milliseconds_now(void)
{
    struct timespec now = read_clock(CLOCK_MONOTONIC);

    return (int64_t)now.tv_sec * MILLISECONDS_PER_SECOND +
           now.tv_nsec / NANOSECONDS_PER_MILLISECOND;
}

static int set_url(CURL *handle, const prov__http_client *client, const char *name, bool is_unique)
{
    struct timespec now = read_clock(CLOCK_REALTIME);
    char query[64] = "";
    char *url;

    if (is_unique)
        snprintf(query, sizeof query, "?at=%" PRId64 ".%ld", (int64_t)now.tv_sec, now.tv_nsec);
    if (asprintf(&url, "%s/%s%s", client->url, name, query) < 0)
        return prov__out_of_memory();

    prov__curl.easy_setopt(handle, CURLOPT_URL, url);
    free(url);
    return PROV_OK;
}

/* Sets up what all requests have but their URL. The transfer may pause for `pause_timeouts` times
 * the timeout. */
static int prepare(http_request *request, const prov__http_client *client, long pause_timeouts)
{
    CURL *handle = request->handle;
    if (!handle)
        handle = prov__curl.easy_init();
    *request = (http_request){.handle = handle};

    if (!handle)
        return prov__out_of_memory();
    prov__curl.easy_reset(handle);

    prov__curl.easy_setopt(handle, CURLOPT_PRIVATE, request);
    prov__curl.easy_setopt(handle, CURLOPT_ERRORBUFFER, request->error);
    prov__curl.easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    prov__curl.easy_setopt(handle, CURLOPT_USERAGENT, "prov/" PROV_VERSION);
    prov__curl.easy_setopt(handle, CURLOPT_HTTPHEADER, client->headers);

    long timeout = prov__remote_timeout(client->settings);
    prov__curl.easy_setopt(handle, CURLOPT_CONNECTTIMEOUT, timeout);
    prov__curl.easy_setopt(handle, CURLOPT_LOW_SPEED_LIMIT, SPEED_MIN);
    prov__curl.easy_setopt(handle, CURLOPT_LOW_SPEED_TIME, timeout * pause_timeouts);

    prov__curl.easy_setopt(handle, CURLOPT_BUFFERSIZE, RECEIVE_BUFFER_BYTES);
    prov__curl.easy_setopt(handle, CURLOPT_WRITEFUNCTION, receive);
    prov__curl.easy_setopt(handle, CURLOPT_WRITEDATA, request);

    const char *ca_file = json_string_value(json_object_get(client->settings, "ca_file"));
    if (ca_file)
        prov__curl.easy_setopt(handle, CURLOPT_CAINFO, ca_file);
    return client->dialect.authenticate(handle, client->dialect.context);
}

static int start(prov__http_client *client, http_request *request)
{
    request->offset = 0;
    request->dropped = 0;
    *request->page = '\0';

    if (prov__curl.multi_add_handle(client->multi, request->handle) != CURLM_OK)
        return prov__out_of_memory();
    request->state = REQUEST_RUNNING;
    return PROV_OK;
}

static void stop(prov__http_client *client, http_request *request)
{
    if (request->state == REQUEST_RUNNING)
        prov__curl.multi_remove_handle(client->multi, request->handle);
    request->state = REQUEST_IDLE;
}

static void stop_all(prov__http_client *client)
{
    for (size_t i = 0; i < REQUESTS_MAX; i++)
        stop(client, &client->requests[i]);
}

/* Whether the request, which has ended, is to be made again. */
static bool pause_if_busy(const prov__http_client *client, http_request *request)
{
    int64_t patience = (int64_t)prov__remote_timeout(client->settings) * PATIENCE_IN_TIMEOUTS;
    curl_off_t told = 0; /* in seconds */
    int64_t pause;

    if (request->callback_rc < 0 || !is_busy(status_of(request)))
        return false;

    prov__curl.easy_getinfo(request->handle, CURLINFO_RETRY_AFTER, &told);
    if (told > patience)
        return false;
    if (told > 0)
        pause = told * MILLISECONDS_PER_SECOND;
    else if (request->retries < UNTOLD_RETRIES_MAX)
        pause = (int64_t)FIRST_PAUSE_MILLISECONDS << request->retries++;
    else
        return false;

    request->paused += pause;
    if (request->paused > patience * MILLISECONDS_PER_SECOND)
        return false;
    request->retry_at = milliseconds_now() + pause;
    request->state = REQUEST_PAUSED;
    return true;
}

static int restart_paused(prov__http_client *client)
{
    int rc;

    for (size_t i = 0; i < REQUESTS_MAX; i++) {
        http_request *request = &client->requests[i];
        bool is_due = request->state == REQUEST_PAUSED && request->retry_at <= milliseconds_now();

        if (is_due && (rc = start(client, request)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* libcurl does not wait if it has no request running. A signal ends the wait for a busy server. */
static int wait_a_moment(prov__http_client *client, int running)
{
    const struct timespec moment = {
        .tv_nsec = (long)FIRST_PAUSE_MILLISECONDS * NANOSECONDS_PER_MILLISECOND,
    };

    if (running > 0)
        prov__curl.multi_wait(client->multi, NULL, 0, WAIT_MILLISECONDS, NULL);
    else if (nanosleep(&moment, NULL) < 0)
        return prov_error_set(PROV_EIO, "it is busy, and a signal ended the wait for it");
    return PROV_OK;
}

/* Drives all requests until one has ended for good, and returns the result of that one. */
static int finish_one(prov__http_client *client)
{
    int rc;

    while ((rc = restart_paused(client)) == PROV_OK) {
        int running;
        int unused_count;

        if (prov__curl.multi_perform(client->multi, &running) != CURLM_OK)
            return prov__out_of_memory();

        const CURLMsg *ending = prov__curl.multi_info_read(client->multi, &unused_count);
        if (!ending) {
            if ((rc = wait_a_moment(client, running)) < 0)
                break;
            continue;
        }

        /* The message does not outlive stop(). */
        CURLcode result = ending->data.result;
        http_request *request;
        prov__curl.easy_getinfo(ending->easy_handle, CURLINFO_PRIVATE, &request);
        stop(client, request);
        if (!pause_if_busy(client, request))
            return conclude(client, request, result);
    }
    return rc;
}

static int run_alone(prov__http_client *client, http_request *request, const char *name)
{
    int rc = set_url(request->handle, client, name, false);

    if (rc == PROV_OK)
        rc = start(client, request);
    if (rc == PROV_OK)
        rc = finish_one(client);
    stop_all(client);
    return rc;
}

static int start_download(prov__http_client *client, http_request *request, prov_download *download)
{
    int rc;

    if ((rc = prepare(request, client, 1)) < 0)
        return rc;
    if ((rc = set_url(request->handle, client, download->name, client->bypasses_caches)) < 0)
        return rc;
    request->download = download;

    long only_size_wanted = download->write ? 0L : 1L;
    prov__curl.easy_setopt(request->handle, CURLOPT_NOBODY, only_size_wanted);
    return start(client, request);
}

/* Each time a download ends, the next takes its place. Some still run after a failure. */
static int run_downloads(prov__http_client *client, prov_download *downloads, size_t count)
{
    size_t started = 0;
    int rc;

    for (size_t ended = 0; ended < count; ended++) {
        for (size_t i = 0; i < REQUESTS_MAX && started < count; i++) {
            if (client->requests[i].state != REQUEST_IDLE)
                continue;
            if ((rc = start_download(client, &client->requests[i], &downloads[started])) < 0)
                return rc;
            started++;
        }
        if ((rc = finish_one(client)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__http_get(prov__http_client *client, prov_download *downloads, size_t count)
{
    int rc = run_downloads(client, downloads, count);

    stop_all(client);
    return rc;
}

int prov__http_put(long *status, prov__http_client *client, const prov__http_upload *upload)
{
    http_request *request = &client->requests[0];
    int rc;

    /* Nobody waits for an upload, and a server may take a while to put a large one away. */
    long pause_timeouts = 1 + (long)(upload->size / UPLOAD_BYTES_PER_TIMEOUT);
    *status = 0;
    if ((rc = prepare(request, client, pause_timeouts)) < 0)
        return rc;
    request->upload = upload;

    CURL *handle = request->handle;
    struct curl_slist *headers = upload->replace ? client->headers : client->create_only_headers;
    prov__curl.easy_setopt(handle, CURLOPT_UPLOAD, 1L);
    prov__curl.easy_setopt(handle, CURLOPT_INFILESIZE_LARGE, (curl_off_t)upload->size);
    prov__curl.easy_setopt(handle, CURLOPT_HTTPHEADER, headers);
    prov__curl.easy_setopt(handle, CURLOPT_READFUNCTION, supply);
    prov__curl.easy_setopt(handle, CURLOPT_READDATA, request);
    prov__curl.easy_setopt(handle, CURLOPT_SEEKFUNCTION, seek);
    prov__curl.easy_setopt(handle, CURLOPT_SEEKDATA, request);

    rc = run_alone(client, request, upload->name);
    *status = status_of(request);
    return rc;
}

int prov__http_make_folder(prov__http_client *client, const char *name)
{
    http_request *request = &client->requests[0];
    int rc;

    if ((rc = prepare(request, client, 1)) < 0)
        return rc;
    prov__curl.easy_setopt(request->handle, CURLOPT_CUSTOMREQUEST, "MKCOL");
    return run_alone(client, request, name);
}
