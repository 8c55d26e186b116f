// A SoapySDR module, "driver=standin", for a radio that burstbench knows nothing about.
// Like the Airspy's, it lists two rates, echoes any other, and runs at the nearest that it has.
// It also transmits, into STANDIN_TX, with the gain elements Pad (-60 to 0 dB) and IAMP.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <complex>
#include <fstream>
#include <random>
#include <thread>

using namespace SoapySDR;
using Clock = std::chrono::steady_clock;

static int note(const std::string &name, double value) {
    std::ofstream(getenv("STANDIN_LOG"), std::ios::app) << name << " " << std::fixed << value << "\n";
    return 0;
}

struct Standin : Device {
    double rate_hz = 0, frequency_hz = 0, sent_s = 0;
    std::map<std::string, double> gains_db{{"LNA", 0}, {"Pad", 0}, {"IAMP", 12}};
    Clock::time_point start;
    std::minstd_rand random;

    size_t getNumChannels(int) const override { return 1; }
    std::vector<double> listSampleRates(int tx_is_0, size_t) const override {
        return tx_is_0 ? std::vector<double>{250e3, 2.5e6} : std::vector<double>{2.88e6};
    }
    void setSampleRate(int, size_t, double hz) override { rate_hz = hz; }
    double getSampleRate(int, size_t) const override { return rate_hz; }
    double getBandwidth(int, size_t) const override { return 0.8 * rate_hz; }
    void setFrequency(int, size_t, double hz, const Kwargs &) override { frequency_hz = hz; }
    double getFrequency(int, size_t) const override { return frequency_hz; }
    std::vector<std::string> listGains(int tx_is_0, size_t) const override {
        return tx_is_0 ? std::vector<std::string>{"LNA"} : std::vector<std::string>{"Pad", "IAMP"};
    }
    Range getGainRange(int, size_t, const std::string &name) const override {
        return name == "Pad" ? Range(-60, 0) : Range(0, 15);
    }
    void setGain(int, size_t, const std::string &name, double db) override { note(name, gains_db.at(name) = db); }
    double getGain(int, size_t, const std::string &name) const override { return gains_db.at(name); }
    size_t getStreamMTU(Stream *) const override { return 2048; }
    Stream *setupStream(int, const std::string &, const std::vector<size_t> &, const Kwargs &) override {
        return (Stream *)this;
    }
    int activateStream(Stream *, int, long long, size_t) override {
        return start = Clock::now(), sent_s = 0, note("streaming", 1);
    }
    int deactivateStream(Stream *, int, long long) override { return note("streaming", 0); }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &, long long, long) override {
        count = std::min<size_t>(count, 50000);
        std::ofstream(getenv("STANDIN_TX"), std::ios::app).write((const char *)buffers[0], 8 * count);
        return count;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &, long) override {
        float size = 1e-3 * std::pow(10, gains_db["LNA"] / 20), *out = (float *)buffers[0];
        for (size_t at = 0; at < 2 * count; at++) out[at] = size * (random() / 2147483647.f - 0.5f);
        sent_s += count / (rate_hz < 1e6 ? 250e3 : 2.5e6);
        std::this_thread::sleep_until(start + std::chrono::duration<double>(sent_s));
        return count;
    }
};

static KwargsList find(const Kwargs &) { return {{{"serial", "7"}}}; }
static Device *make(const Kwargs &) { return new Standin; }
static Registry registry("standin", find, make, SOAPY_SDR_ABI_VERSION);
