#include "remote/s3_account.h"

#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/failure.h"

#define DEFAULT_PROFILE "default"
#define DEFAULT_REGION  "us-east-1"
#define SCHEME          "s3://"

#define BLANKS       " \t\r"
#define ALPHANUMERIC "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

/* ---- Variables and files ---- */

/* NULL if it is empty too. */
static const char *variable(const char *name)
{
    const char *value = getenv(name);

    return value && *value ? value : NULL;
}

/* Cuts the blanks off both ends. */
static char *trim(char *text)
{
    size_t length = strlen(text);

    while (length > 0 && strchr(BLANKS, text[length - 1]))
        length--;
    text[length] = '\0';
    return text + strspn(text, BLANKS);
}

/* Names are the same in either case. This does not depend on the locale. */
static char *to_lower_case(char *text)
{
    for (char *at = text; *at; at++)
        if (*at >= 'A' && *at <= 'Z')
            *at = (char)(*at - 'A' + 'a');
    return text;
}

/* `line` starts with "[". The configuration file writes "[profile NAME]", and the other "[NAME]". */
static bool opens_profile(char *line, const char *profile)
{
    static const char prefix[] = "profile ";

    line[strcspn(line, "]")] = '\0';
    char *name = trim(line + 1);
    if (strncmp(name, prefix, strlen(prefix)) == 0)
        name = trim(name + strlen(prefix));
    return strcmp(name, profile) == 0;
}

/* Adds the NAME = VALUE lines of one profile to `values`. It cuts `text` up. */
static int parse_profile(json_t *values, char *text, const char *profile)
{
    bool is_inside = false;
    char *rest = NULL;

    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        line = trim(line);
        char *equals = strchr(line, '=');

        if (*line == '[') {
            is_inside = opens_profile(line, profile);
        } else if (is_inside && equals && *line != '#' && *line != ';') {
            *equals = '\0';
            const char *name = to_lower_case(trim(line));
            if (json_object_set_new(values, name, json_string(trim(equals + 1))) < 0)
                return prov__out_of_memory();
        }
    }
    return PROV_OK;
}

/* The file is where the variable says, or else in ~/.aws. It need not exist. */
static int read_profile(json_t *values, const char *path_variable, const char *name,
                        const char *profile)
{
    const char *path = variable(path_variable);
    char *usual_path = NULL;
    char *text = NULL;

    if (!path && !variable("HOME"))
        return PROV_OK;
    if (!path && asprintf(&usual_path, "%s/.aws/%s", variable("HOME"), name) < 0)
        return prov__out_of_memory();

    int rc = prov_text_read(&text, path ? path : usual_path);
    if (rc == PROV_OK)
        rc = parse_profile(values, text, profile);
    prov_free(text);
    free(usual_path);

    if (rc == PROV_ENOTFOUND)
        return PROV_OK;
    return rc == PROV_OK || rc == PROV_ENOMEM ? rc : PROV_EIO;
}

/* ---- The account ---- */

/* NULL if it is empty too. */
static const char *member(const json_t *object, const char *name)
{
    const char *value = json_string_value(json_object_get(object, name));

    return value && *value ? value : NULL;
}

/* Copies the first of the texts that is not NULL, without blanks or a line end around it. */
static int copy_first(char **out, const char *const *texts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!texts[i])
            continue;

        const char *start = texts[i] + strspn(texts[i], BLANKS);
        *out = strndup(start, strcspn(start, BLANKS "\n"));
        return *out ? PROV_OK : prov__out_of_memory();
    }
    return PROV_OK;
}

static int copy_keys(prov__s3_account *account, const char *key_id, const char *secret,
                     const char *token)
{
    int rc;

    if (!key_id || !secret)
        return prov__plugin_fail(
            PROV_EIO, "it needs keys; set $AWS_ACCESS_KEY_ID and $AWS_SECRET_ACCESS_KEY, "
                      "or put both under your profile in ~/.aws/credentials");
    if ((rc = copy_first(&account->key_id, &key_id, 1)) < 0)
        return rc;
    if ((rc = copy_first(&account->secret, &secret, 1)) < 0)
        return rc;
    return copy_first(&account->token, &token, 1);
}

/* All keys come from one place. A profile that the remote names wins over the variables. */
static int read_keys(prov__s3_account *account, const json_t *settings, const char *profile)
{
    if (!member(settings, "profile") && variable("AWS_ACCESS_KEY_ID"))
        return copy_keys(account, variable("AWS_ACCESS_KEY_ID"), variable("AWS_SECRET_ACCESS_KEY"),
                         variable("AWS_SESSION_TOKEN"));

    json_t *file = json_object();
    int rc = read_profile(file, "AWS_SHARED_CREDENTIALS_FILE", "credentials", profile);
    if (rc == PROV_OK)
        rc = copy_keys(account, member(file, "aws_access_key_id"),
                       member(file, "aws_secret_access_key"), member(file, "aws_session_token"));
    json_decref(file);
    return rc;
}

static int choose_place(prov__s3_account *account, const json_t *settings, const json_t *file)
{
    const char *const regions[] = {
        member(settings, "region"), variable("AWS_REGION"), variable("AWS_DEFAULT_REGION"),
        member(file, "region"),     DEFAULT_REGION,
    };
    const char *const endpoints[] = {
        member(settings, "endpoint"),
        variable("AWS_ENDPOINT_URL_S3"),
        variable("AWS_ENDPOINT_URL"),
        member(file, "endpoint_url"),
    };
    int rc;

    if ((rc = copy_first(&account->region, regions, sizeof regions / sizeof *regions)) < 0)
        return rc;
    return copy_first(&account->endpoint, endpoints, sizeof endpoints / sizeof *endpoints);
}

int prov__s3_account_read(prov__s3_account *out, const json_t *settings)
{
    const char *profile = member(settings, "profile");
    int rc;

    if (!profile)
        profile = variable("AWS_PROFILE");
    if (!profile)
        profile = DEFAULT_PROFILE;
    if ((rc = read_keys(out, settings, profile)) < 0)
        return rc;

    json_t *file = json_object();
    rc = read_profile(file, "AWS_CONFIG_FILE", "config", profile);
    if (rc == PROV_OK)
        rc = choose_place(out, settings, file);
    json_decref(file);
    return rc;
}

void prov__s3_account_clear(prov__s3_account *account)
{
    free(account->key_id);
    free(account->secret);
    free(account->token);
    free(account->region);
    free(account->endpoint);
    *account = (prov__s3_account){0};
}

/* ---- The address ---- */

static bool has_only(const char *text, const char *allowed)
{
    return *text && text[strspn(text, allowed)] == '\0';
}

static bool is_plain_http_url(const char *url)
{
    bool is_http = strncmp(url, "http://", strlen("http://")) == 0 ||
                   strncmp(url, "https://", strlen("https://")) == 0;

    return is_http && !strpbrk(url, "@?#");
}

/* Other characters would have to be escaped, and releases of libcurl sign those differently. */
static int check_parts(const prov__s3_account *account, const char *path)
{
    if (!has_only(path, ALPHANUMERIC "._-/") || *path == '/' || strstr(path, "//"))
        return prov__plugin_fail(PROV_EIO, "write its URL as s3://BUCKET or s3://BUCKET/PREFIX, "
                                           "with only letters, digits and the characters ._-/");
    if (!has_only(account->region, ALPHANUMERIC "_-"))
        return prov__plugin_fail(PROV_EIO, "its region is not a name such as eu-west-1");
    if (account->endpoint && !is_plain_http_url(account->endpoint))
        return prov__plugin_fail(PROV_EIO, "its endpoint must start with https:// or http://, and "
                                           "hold no password or query");
    return PROV_OK;
}

int prov__s3_address(char **out, const prov__s3_account *account, const char *url)
{
    const char *path = url + strlen(SCHEME);
    int bucket_length = (int)strcspn(path, "/");
    const char *region = account->region;
    int length;
    int rc;

    if ((rc = check_parts(account, path)) < 0)
        return rc;

    if (account->endpoint) {
        bool ends_in_slash = account->endpoint[strlen(account->endpoint) - 1] == '/';

        length = asprintf(out, "%s%s%s", account->endpoint, ends_in_slash ? "" : "/", path);
    } else if (memchr(path, '.', (size_t)bucket_length)) {
        /* As part of a host's name, such a bucket would not match the certificate. */
        length = asprintf(out, "https://s3.%s.amazonaws.com/%s", region, path);
    } else {
        length = asprintf(out, "https://%.*s.s3.%s.amazonaws.com%s", bucket_length, path, region,
                          path + bucket_length);
    }
    return length < 0 ? prov__out_of_memory() : PROV_OK;
}
