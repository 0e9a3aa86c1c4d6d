@echo off
setlocal
if not defined PYTHON (where py >nul 2>nul && set "PYTHON=py" || set "PYTHON=python")
"%PYTHON%" "%~dp0dev.py" %*
exit /b %errorlevel%
