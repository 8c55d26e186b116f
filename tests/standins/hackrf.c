/* A stand-in for libhackrf. What it transmits goes to the file STANDIN_TX as complex floats,
 * after the VGA gain, with an LO leak 35 dB under full scale and an image 35 dB down.
 * A "jam" fault on transmit empties the driver's queue, which makes an underflow.
 *   STANDIN_SECOND  "PATH_DB SLOPE FLOOR_DB" plugs in a second HackRF, into the same combiner. Its
 *                   path is PATH_DB stronger, each dB of its VGA gives SLOPE dB, and it has a
 *                   noise floor of FLOOR_DB per Hz under full scale. Its names in the log end
 *                   in 2, and the faults are its own.
 */
#include <libhackrf/hackrf.h>
#include <pthread.h>

#include "standin.h"

#define SIZE 262144

static struct hackrf_device {
    struct receiver heard;
    double tx_gain_db, lna_db, vga_db, amp_db, sent_s;
    hackrf_sample_block_cb_fn callback;
    hackrf_transfer transfer;
    struct fault fault;
    int receiving, sending;
} radios[2];
static char *serials[] = {"0000000000000000000000000000abcd", "0000000000000000000000000000abce"};
static hackrf_device_list_t list = {.serial_numbers = serials};
static pthread_t thread;
static pthread_mutex_t switching = PTHREAD_MUTEX_INITIALIZER, calling = PTHREAD_MUTEX_INITIALIZER;
static volatile int cancelled;

static int noted(hackrf_device *dev, const char *name, double value) {
    char full[32];
    snprintf(full, sizeof full, "%s%s", name, dev == radios ? "" : "2");
    return note(full, value);
}

int hackrf_init() { return 0; }
int hackrf_exit() { return 0; }
hackrf_device_list_t *hackrf_device_list() { return list.devicecount = getenv("STANDIN_SECOND") ? 2 : 1, &list; }
void hackrf_device_list_free(hackrf_device_list_t *list) {}
int hackrf_close(hackrf_device *dev) { return 0; }
int hackrf_is_streaming(hackrf_device *dev) { return HACKRF_TRUE; }
const char *hackrf_board_id_name(enum hackrf_board_id id) { return "HackRF One"; }
int hackrf_board_id_read(hackrf_device *dev, uint8_t *id) { return *id = 2, 0; }
int hackrf_si5351c_read(hackrf_device *dev, uint16_t at, uint16_t *value) { return *value = 0x51, 0; }
int hackrf_version_string_read(hackrf_device *dev, char *text, uint8_t size) { return *text = 0; }
int hackrf_device_list_open(hackrf_device_list_t *list, int at, hackrf_device **dev) { return *dev = radios + at, 0; }
int hackrf_set_freq(hackrf_device *dev, const uint64_t hz) { return noted(dev, "frequency", dev->heard.center_hz = hz); }
int hackrf_set_sample_rate(hackrf_device *dev, const double hz) { return noted(dev, "rate", dev->heard.rate_hz = hz); }
int hackrf_set_baseband_filter_bandwidth(hackrf_device *dev, const uint32_t hz) { return 0; }
int hackrf_set_antenna_enable(hackrf_device *dev, const uint8_t on) { return noted(dev, "bias_tee", on); }
int hackrf_set_amp_enable(hackrf_device *dev, const uint8_t on) { return dev->amp_db = 11 * on, noted(dev, "AMP", 14 * on); }
int hackrf_set_vga_gain(hackrf_device *dev, uint32_t db) { return noted(dev, "VGA", dev->vga_db = db & ~1); }
int hackrf_set_txvga_gain(hackrf_device *dev, uint32_t db) { return noted(dev, "TXVGA", dev->tx_gain_db = db); }

int hackrf_set_lna_gain(hackrf_device *dev, uint32_t db) {
    return faulty("setter") ? HACKRF_ERROR_LIBUSB : noted(dev, "LNA", dev->lna_db = db & ~7);
}

int hackrf_open_by_serial(const char *const name, hackrf_device **dev) {
    *dev = radios + (name && strstr(name, "abce"));
    return faulty("busy") ? HACKRF_ERROR_LIBUSB : 0;
}

int hackrf_board_partid_serialno_read(hackrf_device *dev, read_partid_serialno_t *ids) {
    *ids = (read_partid_serialno_t){.serial_no = {0, 0, 0, 0xabcd + (dev - radios)}};
    return 0;
}

static void *receive(void *radio) {
    static unsigned char samples[SIZE];
    static struct stream stream;
    hackrf_device *dev = radio;
    dev->transfer.buffer = samples;
    open_stream(&stream);
    for (enum outcome outcome = LOST; !cancelled && outcome != GONE;) {
        dev->heard.over_default_db = dev->lna_db + dev->vga_db + dev->amp_db - 36;
        outcome = next_buffer(&stream, &dev->heard, samples, SIZE, &cancelled);
        if (outcome == FILLED) dev->callback(&dev->transfer);
    }
    return NULL;
}

static void add_to_cable(hackrf_device *dev, float complex *cable) {
    static int8_t samples[SIZE];
    double lasts_s = SIZE / 2 / dev->heard.rate_hz, path_db = 0, slope = 1, floor_db = -400;
    if (dev != radios) sscanf(getenv("STANDIN_SECOND"), "%lf %lf %lf", &path_db, &slope, &floor_db);
    int after = dev->sent_s > dev->fault.at_s && (dev != radios || !getenv("STANDIN_SECOND"));
    if (after && !faulty("jam")) return;
    dev->transfer.buffer = (uint8_t *)samples;
    for (; after && dev->fault.for_s > 0; dev->fault.for_s -= lasts_s) dev->callback(&dev->transfer);
    dev->callback(&dev->transfer);
    dev->sent_s += lasts_s;
    float gain = pow(10, (path_db + slope * dev->tx_gain_db) / 20) / 127;
    float hiss = 127 * gain * sqrt(pow(10, floor_db / 10) * dev->heard.rate_hz);
    float complex *noise = NULL;
    for (int at = 0; at < SIZE / 2; at++) {
        if (at % CHUNK == 0) noise = unit_noise() + lrand48() % NOISES;
        cable[at] += gain * CMPLXF(1.018f * samples[2 * at] + 2.26f, 0.982f * samples[2 * at + 1]) + hiss * *noise++;
    }
}

/* The combiner. It runs while either radio sends. */
static void *transmit(void *radio) {
    static float complex sent[SIZE / 2];
    FILE *cable = fopen(getenv("STANDIN_TX") ? getenv("STANDIN_TX") : "/dev/null", "ab");
    double lasts_s = SIZE / 2 / ((hackrf_device *)radio)->heard.rate_hz;
    for (double due_s = now_s(); !cancelled; wait_until(due_s += lasts_s, &cancelled)) {
        memset(sent, 0, sizeof sent);
        pthread_mutex_lock(&calling);
        for (int at = 0; at < 2; at++)
            if (radios[at].sending) add_to_cable(radios + at, sent);
        pthread_mutex_unlock(&calling);
        fwrite(sent, sizeof sent, 1, cable);
        fflush(cable);
    }
    fclose(cable);
    return NULL;
}

static void prepare(hackrf_device *dev, hackrf_sample_block_cb_fn function, void *context) {
    dev->transfer = (hackrf_transfer){.buffer_length = SIZE, .valid_length = SIZE, .rx_ctx = context, .tx_ctx = context};
    dev->callback = function, dev->sent_s = 0, dev->fault = read_fault();
    unit_noise();
}

int hackrf_start_rx(hackrf_device *dev, hackrf_sample_block_cb_fn function, void *context) {
    prepare(dev, function, context), cancelled = 0, dev->receiving = 1;
    return pthread_create(&thread, NULL, receive, dev);
}

int hackrf_stop_rx(hackrf_device *dev) {
    cancelled = 1;
    if (dev->receiving) pthread_join(thread, NULL);
    return dev->receiving = 0;
}

static int switch_to(hackrf_device *dev, int on) {
    pthread_mutex_lock(&switching), pthread_mutex_lock(&calling);
    int before = radios[0].sending || radios[1].sending;
    dev->sending = on;
    int after = radios[0].sending || radios[1].sending;
    pthread_mutex_unlock(&calling);
    if (after && !before) cancelled = 0, pthread_create(&thread, NULL, transmit, dev);
    if (before && !after) cancelled = 1, pthread_join(thread, NULL);
    pthread_mutex_unlock(&switching);
    return noted(dev, "transmitting", on);
}

int hackrf_start_tx(hackrf_device *dev, hackrf_sample_block_cb_fn function, void *context) {
    return prepare(dev, function, context), switch_to(dev, 1);
}

int hackrf_stop_tx(hackrf_device *dev) { return switch_to(dev, 0); }
