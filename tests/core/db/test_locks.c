/* No commit is lost, whatever the host program and other users do with the database's files. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "db/db.h"
#include "fixtures.h"

#define DATABASE ".prov/prov.db"

static void add_value(prov_store *store)
{
    prov_node_free(stored_value(store, "1"));
}

static sqlite3 *connect_plainly(void)
{
    sqlite3 *connection;

    assert_int_equal(sqlite3_open(DATABASE, &connection), SQLITE_OK);
    assert_int_equal(sqlite3_exec(connection, "SELECT * FROM node", NULL, NULL, NULL), SQLITE_OK);
    return connection;
}

/* ---- Another program, forked before anything is open, that uses SQLite as it comes ---- */

static int requests[2];
static int answers[2];

/* It connects once for each request, and removes the log if it seems to be the last user. */
static int serve_visits(int unused)
{
    char byte;

    (void)unused;
    close(requests[1]);
    while (read(requests[0], &byte, 1) == 1) {
        sqlite3 *connection = connect_plainly();
        bool could_write = sqlite3_exec(connection, "BEGIN IMMEDIATE", NULL, NULL, NULL) == 0;

        sqlite3_close(connection);
        assert_int_equal(write(answers[1], &could_write, 1), 1);
    }
    return 0;
}

static pid_t start_visitor(void)
{
    assert_int_equal(pipe(requests), 0);
    assert_int_equal(pipe(answers), 0);

    pid_t visitor = start_child(serve_visits, 0);
    close(requests[0]);
    close(answers[1]);
    return visitor;
}

/* Whether the visitor got the write lock. */
static bool visit(void)
{
    bool could_write = false;

    assert_int_equal(write(requests[1], "x", 1), 1);
    assert_int_equal(read(answers[0], &could_write, 1), 1);
    return could_write;
}

static void stop_visitor(pid_t visitor)
{
    close(requests[1]);
    close(answers[0]);
    assert_int_equal(wait_child(visitor), 0);
}

/* ---- The host ---- */

static void open_and_close_each_file(void)
{
    const char *const paths[] = {DATABASE, DATABASE "-wal", DATABASE "-shm"};

    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++)
        free(read_bytes(paths[i], NULL));
}

static void commits_survive_a_host_that_opens_the_files(void **state)
{
    pid_t visitor = start_visitor();
    prov_store *store = open_store();

    (void)state;
    add_value(store);
    open_and_close_each_file();
    assert_true(visit());
    add_value(store);
    prov_store_close(store);

    assert_int_equal(store_sql("SELECT count(*) FROM node"), 2);
    stop_visitor(visitor);
}

static void a_batch_keeps_its_write_lock(void **state)
{
    pid_t visitor = start_visitor();
    prov_store *store = open_store();

    (void)state;
    assert_ok(prov_store_begin(store));
    open_and_close_each_file();
    sqlite3_close(connect_plainly());
    assert_false(visit());

    assert_ok(prov_store_commit(store));
    assert_true(visit());
    prov_store_close(store);
    stop_visitor(visitor);
}

static int count_descriptors(void)
{
    int count = 0;

    for (int fd = 0; fd < 256; fd++)
        if (fcntl(fd, F_GETFD) >= 0)
            count++;
    return count;
}

static void the_hosts_own_connection_keeps_its_locks(void **state)
{
    pid_t visitor = start_visitor();
    int at_first = count_descriptors();

    (void)state;
    prov_store_close(open_store());
    sqlite3 *own = connect_plainly();
    assert_int_equal(sqlite3_exec(own, "BEGIN IMMEDIATE", NULL, NULL, NULL), SQLITE_OK);
    prov_store_close(open_store());
    assert_false(visit());
    assert_int_equal(access(DATABASE "-wal", F_OK), 0);

    /* What could not be closed is used again, and is closed once that is safe. */
    int while_connected = count_descriptors();
    prov_store_close(open_store());
    assert_int_equal(count_descriptors(), while_connected);
    sqlite3_close(own);
    prov_store_close(open_store());
    assert_int_equal(count_descriptors(), at_first);
    stop_visitor(visitor);
}

/* ---- fork() ---- */

static void a_child_cannot_release_its_parents_locks(void **state)
{
    pid_t visitor = start_visitor();
    prov_store *store = open_store();

    (void)state;
    add_value(store);
    pid_t child = fork();
    if (child == 0) {
        int rc = prov_store_begin(store);

        prov_store_close(store);
        _exit(rc == PROV_ESTATE ? 0 : 1);
    }
    assert_int_equal(wait_child(child), 0);

    assert_true(visit());
    add_value(store);
    prov_store_close(store);
    assert_int_equal(store_sql("SELECT count(*) FROM node"), 2);
    stop_visitor(visitor);
}

/* The child lives until the test closes the pipe. */
static int die_in_a_batch_and_leave_a_child(int unused)
{
    prov_store *store = open_store();
    int started[2];
    char byte;

    (void)unused;
    close(requests[1]);
    assert_int_equal(pipe(started), 0);
    assert_ok(prov_store_begin(store));
    if (fork() == 0) {
        close(started[1]);
        _exit(read(requests[0], &byte, 1) != 0);
    }
    close(started[1]);
    assert_int_equal(read(started[0], &byte, 1), 0);
    return raise(SIGKILL);
}

static void a_child_does_not_keep_a_dead_parents_locks(void **state)
{
    (void)state;
    assert_int_equal(pipe(requests), 0);
    assert_int_equal(wait_child(start_child(die_in_a_batch_and_leave_a_child, 0)), -SIGKILL);

    sqlite3 *connection = connect_plainly();
    int code = sqlite3_exec(connection, "BEGIN IMMEDIATE", NULL, NULL, NULL);
    sqlite3_close(connection);
    close(requests[0]);
    close(requests[1]);
    assert_int_equal(code, SQLITE_OK);
}

/* ---- A checkpoint, and a writer that starts the log again ---- */

static prov__db writer;
static prov__db checkpointer;
static int interruptions;

static void add_row(void)
{
    assert_ok(prov__db_script(&writer, "INSERT INTO sample VALUES (randomblob(3000))"));
}

/* SQLite calls this method of a file just after a checkpoint has read the length of the log. */
static int write_during_checkpoint(sqlite3_file *file, sqlite3_int64 offset, void *page)
{
    (void)file;
    (void)offset;
    (void)page;
    interruptions++;
    add_row();
    return SQLITE_OK;
}

static void checkpoint_beside_a_writer(void)
{
    sqlite3_file *file;

    sqlite3_file_control(checkpointer.handle, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    const sqlite3_io_methods *usual = file->pMethods;
    sqlite3_io_methods interrupted = *usual;
    interrupted.iVersion = 3;
    interrupted.xUnfetch = write_during_checkpoint;

    file->pMethods = &interrupted;
    assert_int_equal(sqlite3_wal_checkpoint(checkpointer.handle, NULL), SQLITE_OK);
    file->pMethods = usual;
    assert_int_equal(interruptions, 1);
}

static void a_checkpoint_does_not_skip_a_restarted_log(void **state)
{
    const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;
    int64_t kept;

    (void)state;
    assert_ok(prov__db_open(&writer, "db", "db", flags, 0));
    assert_ok(prov__db_script(&writer, "PRAGMA journal_mode = WAL;"
                                       "CREATE TABLE acknowledged (a);"
                                       "CREATE TABLE sample (a)"));
    assert_ok(prov__db_open(&checkpointer, "db", "db", flags, 0));
    assert_ok(prov__db_script(&checkpointer, "SELECT * FROM sample"));
    for (int i = 0; i < 10; i++)
        add_row();
    assert_int_equal(sqlite3_wal_checkpoint(writer.handle, NULL), SQLITE_OK);

    checkpoint_beside_a_writer();
    assert_ok(prov__db_script(&writer, "INSERT INTO acknowledged VALUES (1)"));
    for (int i = 0; i < 30; i++)
        add_row();
    assert_ok(prov__db_fold_log(&writer));
    prov__db_close(&writer);

    assert_ok(prov__query_integer(&kept, &checkpointer, "SELECT count(*) FROM acknowledged", NULL));
    prov__db_close(&checkpointer);
    assert_int_equal(kept, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(commits_survive_a_host_that_opens_the_files),
        folder_test(a_batch_keeps_its_write_lock),
        folder_test(the_hosts_own_connection_keeps_its_locks),
        folder_test(a_child_cannot_release_its_parents_locks),
        folder_test(a_child_does_not_keep_a_dead_parents_locks),
        folder_test(a_checkpoint_does_not_skip_a_restarted_log),
    };

    return run_all(tests);
}
