/* The SSH transport: the system's OpenSSH client, with the user's own configuration. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "builtin.h"
#include "shell.h"

#define SOCKET_PATH_MAX 88 /* ssh adds a suffix of 17 to a name that cannot pass 107 */

typedef struct login {
    const char *host, *config;
    const char *words[32];
    size_t count;
    char socket[sizeof "ControlPath=" + SOCKET_PATH_MAX];
} login;

static void add(login *l, const char *const *words)
{
    while (*words)
        l->words[l->count++] = *words++;
    l->words[l->count] = NULL;
}

static void start_words(login *l)
{
    l->count = 0;
    add(l, (const char *[]){"ssh", l->config ? "-F" : NULL, l->config, NULL});
}

/* A socket in a folder that only this user can enter. */
static bool name_socket(login *l)
{
    const char *bases[] = {getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), "/tmp"},
               *parts[] = {l->host, l->config ? l->config : ""};
    uint64_t hash = 14695981039346656037U;
    char folder[SOCKET_PATH_MAX - 17];
    struct stat info;

    for (size_t i = 0; i < 2; i++)
        for (size_t k = 0; k <= strlen(parts[i]); k++)
            hash = (hash ^ (unsigned char)parts[i][k]) * 1099511628211U;
    for (size_t i = 0; i < sizeof bases / sizeof *bases; i++) {
        if (!bases[i] || *bases[i] != '/' || strpbrk(bases[i], " %\"'$\\") ||
            (size_t)snprintf(folder, sizeof folder, "%s/prov-ssh-%u", bases[i],
                             (unsigned)geteuid()) >= sizeof folder)
            continue;
        (void)mkdir(folder, 0700);
        if (lstat(folder, &info) == 0 && S_ISDIR(info.st_mode) && info.st_uid == geteuid() &&
            !(info.st_mode & 077))
            return snprintf(l->socket, sizeof l->socket, "ControlPath=%s/%016" PRIx64, folder,
                            hash) > 0;
    }
    return false;
}

static int keep_text(const void *bytes, size_t size, void *file)
{
    return fwrite(bytes, 1, size, file) == size ? PROV_OK
                                                : prov_error_set(PROV_ENOMEM, "out of memory");
}

/* A user who shares connections already may have passed a second factor on one. */
static bool user_shares_connections(login *l)
{
    char *settings = NULL, *errors = NULL;
    size_t size;
    FILE *text = open_memstream(&settings, &size);
    bool shares;
    int status;

    start_words(l);
    add(l, (const char *[]){"-G", "--", l->host, NULL});
    if (text) {
        (void)prov__shell_converse(&status, &errors, l->words, NULL, -1, keep_text, text);
        fclose(text);
    }
    shares = settings && strstr(settings, "\ncontrolpath ");
    free(settings);
    free(errors);
    return shares;
}

static int explain(const login *l, char *errors)
{
    static const char *const lasting[][2] = {
        {"Host key verification failed",
         "its host key is unknown or has changed; log in once with ssh, and check the fingerprint"},
        {"Permission denied", "the login was refused; check your user name and key with ssh, or "
                              "add the key to ssh-agent"},
        {"Too many authentication failures",
         "the login was refused; name the right key in your SSH configuration"},
        {"Name or service not known", "there is no such host; check its name"},
        {"Bad configuration", "your SSH configuration is wrong"},
        {"Bad owner or permissions", "your SSH configuration can be written by others"},
        {"Can't open user config", "its SSH configuration cannot be read"},
        {"invalid characters", "that is no host name"}};
    const char *last;

    for (size_t end = strlen(errors); end > 0 && strchr("\r\n", errors[end - 1]);)
        errors[--end] = '\0';
    last = strrchr(errors, '\n') ? strrchr(errors, '\n') + 1 : errors;
    for (size_t i = 0; i < sizeof lasting / sizeof *lasting; i++)
        if (strstr(errors, lasting[i][0]))
            return prov_error_set(PROV_EIO, "cannot log in to '%s': %s (%s)", l->host,
                                  lasting[i][1], last);
    return prov_error_set(PROV_EUNREACHABLE, "cannot reach '%s' (%s)", l->host,
                          *last ? last : "the connection was lost");
}

static int run(int *status, char **errors, prov_site *site, const char *line, int input,
               prov_write_fn *write, void *context)
{
    login l = {0};
    json_t *computer;
    bool share;
    int rc = prov__site_value(&computer, site);

    if (rc < 0)
        return rc;
    l.host = json_string_value(json_object_get(computer, "host"));
    l.config =
        json_string_value(json_object_get(json_object_get(computer, "settings"), "ssh_config"));
    share = name_socket(&l) &&
            (access(strchr(l.socket, '/'), F_OK) == 0 || !user_shares_connections(&l));
    start_words(&l);
    if (share)
        add(&l, (const char *[]){"-o", "ControlMaster=auto", "-o", "ControlPersist=600", "-o",
                                 l.socket, NULL});
    add(&l, (const char *[]){"-Tx", "-o", "ConnectTimeout=20", "-o", "ServerAliveInterval=15", "-o",
                             "ClearAllForwardings=yes", "-o", "RemoteCommand=none", "--", l.host,
                             ("sh -c '" PROV__SHELL_READER "'"), NULL});
    if ((rc = prov__shell_converse(status, errors, l.words, line, input, write, context)) ==
            PROV_OK &&
        *status == 255)
        rc = explain(&l, *errors);
    json_decref(computer);
    return rc;
}

const prov_transport prov__ssh = {PROV_TRANSPORT("ssh", "Another machine, through OpenSSH"), run};
