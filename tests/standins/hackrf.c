/* A stand-in for libhackrf. What it transmits goes to the file STANDIN_TX as complex floats,
 * after the VGA gain, with an LO leak 35 dB under full scale and an image 35 dB down.
 * A "jam" fault on transmit empties the driver's queue, which makes an underflow.
 */
#include <libhackrf/hackrf.h>
#include <pthread.h>

#include "standin.h"

#define SIZE 262144
static struct receiver heard = {.rate_hz = 10e6};
static volatile double rate_hz = 10e6, tx_gain_db, lna_db, vga_db, amp_db;
static volatile int cancelled;
static hackrf_sample_block_cb_fn callback;
static hackrf_transfer transfer;
static pthread_t thread;
static int running, radio;
static char *serial = "0000000000000000000000000000abcd";
static hackrf_device_list_t list = {.serial_numbers = &serial, .devicecount = 1};

int hackrf_init() { return 0; }
int hackrf_exit() { return 0; }
hackrf_device_list_t *hackrf_device_list() { return &list; }
void hackrf_device_list_free(hackrf_device_list_t *list) {}
int hackrf_close(hackrf_device *dev) { return 0; }
int hackrf_is_streaming(hackrf_device *dev) { return HACKRF_TRUE; }
const char *hackrf_board_id_name(enum hackrf_board_id id) { return "HackRF One"; }
int hackrf_board_id_read(hackrf_device *dev, uint8_t *id) { return *id = 2, 0; }
int hackrf_si5351c_read(hackrf_device *dev, uint16_t at, uint16_t *value) { return *value = 0x51, 0; }
int hackrf_version_string_read(hackrf_device *dev, char *text, uint8_t size) { return *text = 0; }
int hackrf_open_by_serial(const char *const name, hackrf_device **dev) { return *dev = (void *)&radio, faulty("busy") ? HACKRF_ERROR_LIBUSB : 0; }
int hackrf_device_list_open(hackrf_device_list_t *list, int at, hackrf_device **dev) { return *dev = (void *)&radio, 0; }
int hackrf_set_freq(hackrf_device *dev, const uint64_t hz) { return note("frequency", heard.center_hz = hz); }
int hackrf_set_sample_rate(hackrf_device *dev, const double hz) { return note("rate", heard.rate_hz = rate_hz = hz); }
int hackrf_set_baseband_filter_bandwidth(hackrf_device *dev, const uint32_t hz) { return 0; }
int hackrf_set_antenna_enable(hackrf_device *dev, const uint8_t on) { return note("bias_tee", on); }
int hackrf_set_amp_enable(hackrf_device *dev, const uint8_t on) { return amp_db = 11 * on, note("AMP", 14 * on); }
int hackrf_set_lna_gain(hackrf_device *dev, uint32_t db) { return faulty("setter") ? HACKRF_ERROR_LIBUSB : note("LNA", lna_db = db & ~7); }
int hackrf_set_vga_gain(hackrf_device *dev, uint32_t db) { return note("VGA", vga_db = db & ~1); }
int hackrf_set_txvga_gain(hackrf_device *dev, uint32_t db) { return note("TXVGA", tx_gain_db = db); }

int hackrf_board_partid_serialno_read(hackrf_device *dev, read_partid_serialno_t *ids) {
    *ids = (read_partid_serialno_t){.serial_no = {0, 0, 0, 0xabcd}};
    return 0;
}

static void *receive(void *unused) {
    static unsigned char samples[SIZE];
    static struct stream stream;
    transfer.buffer = samples;
    open_stream(&stream);
    for (enum outcome outcome = LOST; !cancelled && outcome != GONE;) {
        heard.over_default_db = lna_db + vga_db + amp_db - 36;
        if ((outcome = next_buffer(&stream, &heard, samples, SIZE, &cancelled)) == FILLED) callback(&transfer);
    }
    return NULL;
}

static void *transmit(void *unused) {
    static int8_t samples[SIZE];
    static float complex sent[SIZE / 2];
    FILE *cable = fopen(getenv("STANDIN_TX") ? getenv("STANDIN_TX") : "/dev/null", "ab");
    struct fault fault = read_fault();
    transfer.buffer = (uint8_t *)samples;
    for (double start_s = now_s(), sent_s = 0; !cancelled; wait_until(start_s + sent_s, &cancelled)) {
        if (sent_s > fault.at_s && strcmp(fault.kind, "jam")) break;
        for (; sent_s > fault.at_s && fault.for_s > 0; fault.for_s -= SIZE / 2 / rate_hz)
            callback(&transfer);
        callback(&transfer);
        float gain = pow(10, tx_gain_db / 20) / 127;
        for (int at = 0; at < SIZE / 2; at++)
            sent[at] = CMPLXF(gain * (1.018f * samples[2 * at] + 2.26f), gain * 0.982f * samples[2 * at + 1]);
        fwrite(sent, sizeof sent, 1, cable);
        fflush(cable);
        sent_s += SIZE / 2 / rate_hz;
    }
    fclose(cable);
    return NULL;
}

static int start(void *(*work)(void *), hackrf_sample_block_cb_fn function, void *context) {
    transfer = (hackrf_transfer){.buffer_length = SIZE, .valid_length = SIZE, .rx_ctx = context, .tx_ctx = context};
    callback = function, cancelled = 0, running = 1;
    return pthread_create(&thread, NULL, work, NULL);
}

int hackrf_stop_rx(hackrf_device *dev) {
    cancelled = 1;
    if (running) pthread_join(thread, NULL);
    return running = 0;
}

int hackrf_start_rx(hackrf_device *dev, hackrf_sample_block_cb_fn function, void *context) {
    return start(receive, function, context);
}

int hackrf_start_tx(hackrf_device *dev, hackrf_sample_block_cb_fn function, void *context) {
    note("transmitting", 1);
    return start(transmit, function, context);
}

int hackrf_stop_tx(hackrf_device *dev) { return hackrf_stop_rx(dev), note("transmitting", 0); }
