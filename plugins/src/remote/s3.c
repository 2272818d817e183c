#include "remote/s3.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "remote/http_client.h"
#include "remote/s3_account.h"
#include "support/failure.h"

#define ERROR_CODE_MAX 48

typedef struct s3_bucket {
    prov__s3_account account;
    char *signing; /* libcurl's name for the way in which requests are signed */
    prov__http_client *client;
    bool lacks_conditions; /* the server refuses an upload that forbids replacing */
} s3_bucket;

/* ---- The dialect ---- */

static int sign(CURL *handle, void *context)
{
    const s3_bucket *bucket = context;

    if (prov__curl.easy_setopt(handle, CURLOPT_AWS_SIGV4, bucket->signing) != CURLE_OK)
        return prov__plugin_fail(PROV_EUNSUPPORTED,
                                 "this libcurl cannot sign requests to S3; upgrade it");
    prov__curl.easy_setopt(handle, CURLOPT_USERNAME, bucket->account.key_id);
    prov__curl.easy_setopt(handle, CURLOPT_PASSWORD, bucket->account.secret);
    return PROV_OK;
}

/* Only the code of an error is shown, as the rest of its page may repeat a key or a token. Those
 * that are not listed, such as NoSuchKey and AccessDenied, say no more than their status. */
static int read_error_page(const char *page, void *unused)
{
    static const struct {
        const char *code;
        const char *advice;
    } errors[] = {
        {.code = "InvalidAccessKeyId", .advice = "it does not know your access key"},
        {.code = "SignatureDoesNotMatch", .advice = "check your secret key, and the region"},
        {.code = "ExpiredToken", .advice = "renew your session token"},
        {.code = "InvalidToken", .advice = "check your session token"},
        {.code = "RequestTimeTooSkewed", .advice = "set this machine's clock"},
        {.code = "NoSuchBucket", .advice = "make the bucket, or check its name"},
        {.code = "PermanentRedirect", .advice = "give the bucket's region with --region"},
        {.code = "AuthorizationHeaderMalformed",
         .advice = "give the bucket's region with --region"},
        {.code = "EntityTooLarge", .advice = "it takes no file of that size in one piece"},
    };

    (void)unused;
    for (size_t i = 0; i < sizeof errors / sizeof *errors; i++) {
        char element[ERROR_CODE_MAX];

        snprintf(element, sizeof element, "<Code>%s</Code>", errors[i].code);
        if (!strstr(page, element))
            continue;

        /* That one is the fault of a result, and must not hold up the others. */
        int code = strcmp(errors[i].code, "EntityTooLarge") == 0 ? PROV_ELIMIT : PROV_EIO;
        return prov__plugin_fail(code, "it answered %s; %s", errors[i].code, errors[i].advice);
    }
    return PROV_OK;
}

/* ---- Opening and closing ---- */

/* A body is not signed: it would have to be read twice, and prov checks all that it fetches. */
static int add_headers(const s3_bucket *bucket)
{
    int rc = prov__http_add_header(bucket->client, "x-amz-content-sha256: ", "UNSIGNED-PAYLOAD");

    if (rc == PROV_OK && bucket->account.token)
        rc = prov__http_add_header(bucket->client, "x-amz-security-token: ", bucket->account.token);
    return rc;
}

static int connect_to_bucket(s3_bucket *bucket, const char *url, json_t *settings)
{
    const prov__http_dialect dialect = {
        .authenticate = sign,
        .read_error_page = read_error_page,
        .context = bucket,
        .advice = "check your keys, and what the bucket's policy allows them",
    };
    char *address = NULL;
    int rc;

    if ((rc = prov__s3_account_read(&bucket->account, settings)) < 0)
        return rc;
    if (asprintf(&bucket->signing, "aws:amz:%s:s3", bucket->account.region) < 0) {
        bucket->signing = NULL;
        return prov__out_of_memory();
    }

    if ((rc = prov__s3_address(&address, &bucket->account, url)) < 0)
        return rc;
    rc = prov__http_open(&bucket->client, address, settings, dialect);
    free(address);
    return rc < 0 ? rc : add_headers(bucket);
}

/* The engine closes the connection, also after a failure. */
static int open_bucket(void **connection, const char *url, const char *settings_text)
{
    json_t *settings;
    int rc;

    s3_bucket *bucket = calloc(1, sizeof *bucket);
    *connection = bucket;
    if (!bucket)
        return prov__out_of_memory();

    if ((rc = prov_json_parse(&settings, settings_text, "its settings")) < 0)
        return rc;
    rc = connect_to_bucket(bucket, url, settings);
    json_decref(settings);
    return rc;
}

static void close_bucket(void *connection)
{
    s3_bucket *bucket = connection;

    prov__http_close(bucket->client);
    prov__s3_account_clear(&bucket->account);
    free(bucket->signing);
    free(bucket);
}

/* ---- Objects ---- */

static int get_objects(void *connection, prov_download *downloads, size_t count)
{
    const s3_bucket *bucket = connection;

    return prov__http_get(bucket->client, downloads, count);
}

static int put_object(void *connection, const char *name, int64_t size, prov_read_fn *read,
                      void *context, bool replace)
{
    s3_bucket *bucket = connection;
    prov__http_upload upload = {
        .name = name,
        .size = size,
        .read = read,
        .context = context,
        .replace = replace || bucket->lacks_conditions,
    };
    long status;
    int rc = prov__http_put(&status, bucket->client, &upload);

    if (status == HTTP_NOT_IMPLEMENTED && !upload.replace) {
        bucket->lacks_conditions = true;
        upload.replace = true;
    } else if (status != HTTP_CONFLICT) {
        return rc;
    }

    /* A conflict means that another upload of that name was under way. */
    return prov__http_put(&status, bucket->client, &upload);
}

const prov_remote_type prov__s3 = {
    PROV_REMOTE_TYPE("s3", "A cache in an S3 bucket"),
    .open = open_bucket,
    .close = close_bucket,
    .get = get_objects,
    .put = put_object,
};
