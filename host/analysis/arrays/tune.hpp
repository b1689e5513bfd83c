#pragma once
#include <cstdlib>
#include <sstream>
#include <vector>
inline double tune(const char* n, double d) { const char* v = std::getenv(n); return v ? std::atof(v) : d; }
inline std::vector<double> tunes(const char* n, const char* d) { const char* v = std::getenv(n); std::istringstream s(v ? v : d); std::vector<double> r; for (std::string w; std::getline(s, w, ',');) r.push_back(std::stod(w)); return r; }
