#include "trace/host_watch.h"

#include <prov/watch.h>

#include "base/error.h"
#include "trace/tracer/host_tracer.h"

#if PROV__CAN_TRACE

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "file/files.h"

struct prov__host_watch {
    int slot;
    int log_fd;
    pid_t tracer; /* that began it */
};

/* The program's one tracer. All but the board's contents is guarded by the lock. */
static struct {
    pthread_mutex_t lock;
    prov__host_board *_Atomic board;
    pid_t pid; /* 0 if there is none */
    int socket_fd;
    bool is_taken[PROV__WATCHES_MAX];
} tracer = {.lock = PTHREAD_MUTEX_INITIALIZER, .socket_fd = -1};

/* Asking for it is a system call, and under a watch each of those is a stop. */
static _Thread_local pid_t thread_id;

/* The board must have been found, as that makes a child of fork() forget the answer. */
static pid_t this_thread(void)
{
    if (!thread_id)
        thread_id = (pid_t)syscall(SYS_gettid);
    return thread_id;
}

/* ---- The board ---- */

static void disown_in_child(void)
{
    pthread_mutex_init(&tracer.lock, NULL);
    prov__close(&tracer.socket_fd);
    memset(tracer.is_taken, 0, sizeof tracer.is_taken);
    tracer.pid = 0;
    tracer.board = NULL;
    thread_id = 0;
}

static void handle_forks(void)
{
    (void)pthread_atfork(NULL, NULL, disown_in_child);
}

/* NULL if memory is short. */
static prov__host_board *find_board(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    prov__host_board *none = NULL;

    if (tracer.board)
        return tracer.board;
    pthread_once(&once, handle_forks);

    prov__host_board *made =
        mmap(NULL, sizeof *made, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (made != MAP_FAILED && !atomic_compare_exchange_strong(&tracer.board, &none, made))
        munmap(made, sizeof *made);
    return tracer.board;
}

/* Returns whether a slot held `old_id`. */
static bool replace_hidden(prov__host_board *board, pid_t old_id, pid_t new_id)
{
    for (size_t i = 0; i < PROV__HIDDEN_THREADS_MAX; i++) {
        pid_t expected = old_id;

        if (board->hidden[i] == old_id &&
            atomic_compare_exchange_strong(&board->hidden[i], &expected, new_id))
            return true;
    }
    return false;
}

bool prov_thread_set_hidden(int64_t thread, bool hidden)
{
    prov__host_board *board = find_board();

    if (!board)
        return false;

    pid_t id = thread ? (pid_t)thread : this_thread();
    bool was_hidden = replace_hidden(board, id, hidden ? id : 0);
    if (hidden && !was_hidden)
        (void)replace_hidden(board, 0, id);
    return was_hidden;
}

void prov__host_watch_set_suspended(const prov__host_watch *watch, bool suspended)
{
    if (watch->tracer == tracer.pid)
        tracer.board->is_suspended[watch->slot] = suspended;
}

/* ---- The tracer's process. These return 0 or an errno value. ---- */

/* Unlike fork(), this runs none of the host's handlers. And as the child sends no signal when it ends,
 * the host's own wait() does not see it. */
static pid_t clone_quietly(void)
{
    return (pid_t)syscall(SYS_clone, 0L, 0L, 0L, 0L, 0L);
}

static int start_tracer(void)
{
    pid_t host = getpid();
    sigset_t all, before;
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return errno;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t pid = clone_quietly();
    int error = pid < 0 ? errno : 0;
    if (pid == 0)
        prov__host_tracer_serve(host, ends[1], tracer.board);
    pthread_sigmask(SIG_SETMASK, &before, NULL);

    close(ends[1]);
    if (error) {
        close(ends[0]);
        return error;
    }
    tracer.pid = pid;
    tracer.socket_fd = ends[0];

    /* Yama lets a child trace its parent only if it is named. Without Yama this fails. */
    (void)prctl(PR_SET_PTRACER, (unsigned long)pid, 0L, 0L, 0L);
    return 0;
}

static void collect_tracer(void)
{
    prov__close(&tracer.socket_fd);
    while (waitpid(tracer.pid, NULL, (int)__WCLONE) < 0 && errno == EINTR)
        continue;
    tracer.pid = 0;
}

static bool send_request(prov__host_request *request, int log_fd)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof log_fd)] = {0};
    struct iovec part = {.iov_base = request, .iov_len = sizeof *request};
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
    ssize_t sent;

    if (request->begins) {
        message.msg_control = control;
        message.msg_controllen = sizeof control;

        struct cmsghdr *passed = CMSG_FIRSTHDR(&message);
        passed->cmsg_len = CMSG_LEN(sizeof log_fd);
        passed->cmsg_level = SOL_SOCKET;
        passed->cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(passed), &log_fd, sizeof log_fd);
    }
    do {
        sent = sendmsg(tracer.socket_fd, &message, MSG_NOSIGNAL);
    } while (sent < 0 && errno == EINTR);
    return sent > 0;
}

/* EPIPE if the tracer is gone. */
static int ask(prov__host_request *request, int log_fd)
{
    ssize_t size = 0;
    int error = 0;

    if (send_request(request, log_fd)) {
        do {
            size = recv(tracer.socket_fd, &error, sizeof error, 0);
        } while (size < 0 && errno == EINTR);
    }
    if (size == sizeof error)
        return error;
    collect_tracer();
    return EPIPE;
}

/* ---- Watches ---- */

static int begin_locked(prov__host_watch *watch, const char *project)
{
    prov__host_request request = {.begins = true, .thread = this_thread()};

    while (request.slot < PROV__WATCHES_MAX && tracer.is_taken[request.slot])
        request.slot++;
    if (request.slot == PROV__WATCHES_MAX)
        return EMFILE;
    snprintf(request.project, sizeof request.project, "%s", project);
    tracer.board->is_suspended[request.slot] = false;

    int error = tracer.pid ? ask(&request, watch->log_fd) : EPIPE;
    if (error == EPIPE && (error = start_tracer()) == 0)
        error = ask(&request, watch->log_fd);
    if (error)
        return error;

    tracer.is_taken[request.slot] = true;
    watch->slot = request.slot;
    watch->tracer = tracer.pid;
    return 0;
}

static int begin(prov__host_watch *watch, const char *project)
{
    if (!find_board())
        return ENOMEM;
    watch->log_fd = memfd_create("prov-trace", MFD_CLOEXEC);
    if (watch->log_fd < 0)
        return errno;

    pthread_mutex_lock(&tracer.lock);
    int error = begin_locked(watch, project);
    pthread_mutex_unlock(&tracer.lock);
    return error;
}

int prov__host_watch_begin(prov__host_watch **out, const char *project)
{
    prov__host_watch *watch = malloc(sizeof *watch);

    *out = NULL;
    if (!watch)
        return prov__fail_memory();
    watch->log_fd = -1;

    int error = begin(watch, project);
    if (!error) {
        *out = watch;
        return PROV_OK;
    }

    prov__close(&watch->log_fd);
    free(watch);
    if (error == EMFILE || error == ENOMEM || error == EAGAIN)
        return prov__fail(PROV_ELIMIT, "there was no room to watch one more call");
    return prov__fail(PROV_EUNSUPPORTED,
                      "this program may not be traced, as under a debugger or in some containers");
}

int prov__host_watch_end(prov__activity *out, prov__host_watch *watch)
{
    prov__host_request request = {.slot = watch->slot, .thread = this_thread()};
    int rc = PROV_OK;

    pthread_mutex_lock(&tracer.lock);
    int error = watch->tracer == tracer.pid ? ask(&request, -1) : EPIPE;
    tracer.is_taken[watch->slot] = false;
    pthread_mutex_unlock(&tracer.lock);

    if (out && error)
        rc = prov__fail(PROV_EFAILED, "the watch on it broke off");
    else if (out)
        rc = prov__activity_read(out, watch->log_fd);
    prov__close(&watch->log_fd);
    free(watch);
    return rc;
}

#else

bool prov_thread_set_hidden(int64_t thread, bool hidden)
{
    (void)thread;
    (void)hidden;
    return false;
}

int prov__host_watch_begin(prov__host_watch **out, const char *project)
{
    (void)project;
    *out = NULL;
    return prov__fail(PROV_EUNSUPPORTED, "watching needs Linux on x86-64 or AArch64");
}

int prov__host_watch_end(prov__activity *out, prov__host_watch *watch)
{
    (void)out;
    (void)watch;
    return PROV_OK;
}

void prov__host_watch_set_suspended(const prov__host_watch *watch, bool suspended)
{
    (void)watch;
    (void)suspended;
}

#endif
