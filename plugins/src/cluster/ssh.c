/* A login is slow, so calls share one connection. ssh keeps it open behind a control socket. */
#include "cluster/ssh.h"

#include <inttypes.h>
#include <prov/job.h>
#include <prov/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cluster/shell.h"
#include "support/failure.h"
#include "support/text_stream.h"

/* ssh adds a suffix of 17 bytes to a socket's path, which cannot pass 107. */
#define SOCKET_PATH_SIZE   88
#define SOCKET_FOLDER_SIZE (SOCKET_PATH_SIZE - sizeof "0123456789abcdef")

#define FNV_OFFSET_BASIS 14695981039346656037U
#define FNV_PRIME        1099511628211U

#define WORDS_MAX 32

typedef struct ssh_login {
    const char *host;
    const char *config; /* a configuration file; NULL for the user's usual one */
} ssh_login;

typedef struct ssh_command {
    const char *words[WORDS_MAX]; /* NULL-terminated */
    size_t count;
} ssh_command;

static void add_word(ssh_command *command, const char *word)
{
    command->words[command->count++] = word;
}

static void add_option(ssh_command *command, const char *option)
{
    add_word(command, "-o");
    add_word(command, option);
}

static ssh_command start_command(const ssh_login *login)
{
    ssh_command command = {0};

    add_word(&command, "ssh");
    if (login->config) {
        add_word(&command, "-F");
        add_word(&command, login->config);
    }
    return command;
}

/* ---- Sharing a connection ---- */

/* Adds a string and its NUL to an FNV-1a hash. */
static uint64_t hash_string(uint64_t hash, const char *text)
{
    size_t size = strlen(text) + 1;

    for (size_t i = 0; i < size; i++)
        hash = (hash ^ (unsigned char)text[i]) * FNV_PRIME;
    return hash;
}

/* Finds or makes, in `base`, a folder that only this user can enter. */
static bool make_private_folder(char folder[SOCKET_FOLDER_SIZE], const char *base)
{
    /* ssh would give these characters a meaning. */
    if (!base || base[0] != '/' || strpbrk(base, " %\"'$\\"))
        return false;

    int length = snprintf(folder, SOCKET_FOLDER_SIZE, "%s/prov-ssh-%u", base, (unsigned)geteuid());
    if ((size_t)length >= SOCKET_FOLDER_SIZE)
        return false;

    struct stat info;
    (void)mkdir(folder, S_IRWXU);
    if (lstat(folder, &info) != 0 || !S_ISDIR(info.st_mode))
        return false;
    return info.st_uid == geteuid() && (info.st_mode & (S_IRWXG | S_IRWXO)) == 0;
}

/* False if there is no safe place for a socket. */
static bool name_socket(char path[SOCKET_PATH_SIZE], const ssh_login *login)
{
    const char *bases[] = {getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), "/tmp"};

    uint64_t hash = hash_string(FNV_OFFSET_BASIS, login->host);
    hash = hash_string(hash, login->config ? login->config : "");

    for (size_t i = 0; i < sizeof bases / sizeof *bases; i++) {
        char folder[SOCKET_FOLDER_SIZE];

        if (make_private_folder(folder, bases[i])) {
            snprintf(path, SOCKET_PATH_SIZE, "%s/%016" PRIx64, folder, hash);
            return true;
        }
    }
    return false;
}

static int write_to_file(const void *bytes, size_t size, void *file)
{
    if (fwrite(bytes, 1, size, file) != size)
        return prov__out_of_memory();
    return PROV_OK;
}

/* Ends and runs a command that makes no connection, and tells whether it succeeded. Clear the
 * output in either case. */
static bool ask_ssh(prov__text_stream *output, const ssh_login *login, ssh_command command)
{
    add_word(&command, "--");
    add_word(&command, login->host);

    if (prov__text_stream_open(output) < 0)
        return false;

    char *errors = NULL;
    int status;
    int rc = prov__shell_converse(&status, &errors, command.words, NULL, -1, write_to_file,
                                  output->file);
    free(errors);
    return prov__text_stream_close(output) == PROV_OK && rc == PROV_OK && status == 0;
}

static bool users_connection_is_open(const ssh_login *login)
{
    ssh_command command = start_command(login);

    /* With "ControlMaster yes", ssh would log in instead of checking. */
    add_option(&command, "ControlMaster=no");
    add_word(&command, "-Ocheck");

    prov__text_stream unused;
    bool is_open = ask_ssh(&unused, login, command);

    prov__text_stream_clear(&unused);
    return is_open;
}

/* Whether the user's own control socket will spare a login for each call. It does if their
 * connection is open now, or will stay open. */
static bool user_shares_connection(const ssh_login *login)
{
    ssh_command command = start_command(login);
    add_word(&command, "-G");

    prov__text_stream settings;
    bool has_socket =
        ask_ssh(&settings, login, command) && strstr(settings.bytes, "\ncontrolpath ");
    bool keeps_open = has_socket && !strstr(settings.bytes, "\ncontrolpersist no\n") &&
                      !strstr(settings.bytes, "\ncontrolmaster false\n");

    prov__text_stream_clear(&settings);
    return keeps_open || (has_socket && users_connection_is_open(login));
}

typedef enum socket_choice {
    NO_SOCKET,
    USERS_SOCKET,
    OWN_SOCKET
} socket_choice;

/* Sets the path for OWN_SOCKET. */
static socket_choice choose_socket(char path[SOCKET_PATH_SIZE], const ssh_login *login)
{
    bool has_place = name_socket(path, login);

    if (has_place && access(path, F_OK) == 0)
        return OWN_SOCKET;

    /* A user who shares connections already may have passed a second factor on one. */
    if (user_shares_connection(login))
        return USERS_SOCKET;
    return has_place ? OWN_SOCKET : NO_SOCKET;
}

/* ---- Running a line ---- */

/* Drops the line ends that close the text, and returns its last line. */
static const char *last_line(char *text)
{
    size_t length = strlen(text);
    while (length > 0 && (text[length - 1] == '\r' || text[length - 1] == '\n'))
        length--;
    text[length] = '\0';

    const char *line_end = strrchr(text, '\n');
    return line_end ? line_end + 1 : text;
}

/* ssh has one status for all its failures. Only its words tell which will not pass by waiting. */
static int login_failed(const ssh_login *login, char *errors)
{
    static const struct {
        const char *ssh_says;
        const char *advice;
    } lasting[] = {
        {
            .ssh_says = "Host key verification failed",
            .advice = "its host key is unknown or has changed; log in once with ssh, and check the "
                      "fingerprint",
        },
        {
            .ssh_says = "Permission denied",
            .advice = "the login was refused; check your user name and key with ssh, or add the "
                      "key to ssh-agent",
        },
        {
            .ssh_says = "Too many authentication failures",
            .advice = "the login was refused; name the right key in your SSH configuration",
        },
        {
            .ssh_says = "Name or service not known",
            .advice = "there is no such host; check its name",
        },
        {
            .ssh_says = "Bad configuration",
            .advice = "your SSH configuration is wrong",
        },
        {
            .ssh_says = "Bad owner or permissions",
            .advice = "your SSH configuration can be written by others",
        },
        {
            .ssh_says = "Can't open user config",
            .advice = "its SSH configuration cannot be read",
        },
        {
            .ssh_says = "invalid characters",
            .advice = "that is no host name",
        },
    };
    const char *detail = last_line(errors);

    for (size_t i = 0; i < sizeof lasting / sizeof *lasting; i++)
        if (strstr(errors, lasting[i].ssh_says))
            return prov_error_set(PROV_EIO, "cannot log in to '%s': %s (%s)", login->host,
                                  lasting[i].advice, detail);
    return prov_error_set(PROV_EUNREACHABLE, "cannot reach '%s' (%s)", login->host,
                          *detail ? detail : "the connection was lost");
}

/* `control_option` names prov's own control socket. */
static ssh_command shell_command(const ssh_login *login, socket_choice choice,
                                 const char *control_option)
{
    ssh_command command = start_command(login);

    /* With the user's "ControlMaster yes", ssh would not use a connection that is open. */
    if (choice != NO_SOCKET)
        add_option(&command, "ControlMaster=auto");
    if (choice == OWN_SOCKET) {
        add_option(&command, "ControlPersist=600");
        add_option(&command, control_option);
    }
    add_word(&command, "-Tx"); /* no terminal, and no X11 */
    add_option(&command, "ConnectTimeout=20");
    add_option(&command, "ServerAliveInterval=15");
    add_option(&command, "ClearAllForwardings=yes");
    add_option(&command, "RemoteCommand=none");
    add_word(&command, "--");
    add_word(&command, login->host);
    add_word(&command, "sh -c '" PROV__SHELL_READER "'");
    return command;
}

static int run_over_ssh(int *status, char **errors, prov_site *site, const char *line, int input,
                        prov_write_fn *write, void *context)
{
    json_t *computer;
    int rc;

    if ((rc = prov_json_parse(&computer, prov_site_describe(site), "the computer")) < 0)
        return rc;
    const json_t *settings = json_object_get(computer, "settings");
    const ssh_login login = {
        .host = json_string_value(json_object_get(computer, "host")),
        .config = json_string_value(json_object_get(settings, "ssh_config")),
    };

    char socket_path[SOCKET_PATH_SIZE];
    char control_option[sizeof "ControlPath=" + SOCKET_PATH_SIZE] = "";
    socket_choice choice = choose_socket(socket_path, &login);
    if (choice == OWN_SOCKET)
        snprintf(control_option, sizeof control_option, "ControlPath=%s", socket_path);

    ssh_command command = shell_command(&login, choice, control_option);
    rc = prov__shell_converse(status, errors, command.words, line, input, write, context);
    if (rc == PROV_OK && *status == PROV__SHELL_LOST)
        rc = login_failed(&login, *errors);
    json_decref(computer);
    return rc;
}

const prov_transport prov__ssh = {
    PROV_TRANSPORT("ssh", "Another machine, through OpenSSH"),
    .run = run_over_ssh,
};
